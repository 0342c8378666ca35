"""Markov transitions, which the blocks are built from."""
