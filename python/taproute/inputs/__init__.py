"""Fare exports: how to read one, and the trips that it holds."""
