"""A GTFS Schedule feed as the tables of a network folder."""
