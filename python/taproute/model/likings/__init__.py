"""Likings for lines and interchanges that the utility leaves out, which widen the flows."""
