"""Many runs: a job for each day and spec, the workers that do them, and their comparison."""
