"""The likelihood of the trips: a protocol, and its implementations."""
