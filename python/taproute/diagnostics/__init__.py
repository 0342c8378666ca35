"""Whether a run can be trusted: convergence, predictive checks, scores and warnings."""
