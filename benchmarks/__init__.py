"""Scripts that measure Taproute. Run each from the root, as in `python -m benchmarks.speed`."""
