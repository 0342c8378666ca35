"""Costs built from what a railway has: walks, waits for trains, and track."""
