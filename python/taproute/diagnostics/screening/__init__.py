"""Checks of the network against the trips, which need no sampling."""
