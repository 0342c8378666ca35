"""The likelihood in which a trip's time is a mixture over its cell's paths."""
