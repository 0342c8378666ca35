"""The costs over the day, and their prior."""
