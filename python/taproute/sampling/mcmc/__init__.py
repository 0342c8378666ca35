"""What the blocks are built from: Markov transitions, their tuning, and an optimiser."""
