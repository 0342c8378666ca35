"""The statistical model: its priors, its likelihood and their product."""
