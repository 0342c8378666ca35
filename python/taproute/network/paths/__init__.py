"""The paths between stations, the costs that they use, and the links that they load."""
