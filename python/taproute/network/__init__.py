"""Networks, their path sets, and the cost elements that paths use."""
