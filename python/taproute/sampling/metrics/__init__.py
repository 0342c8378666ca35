"""Metrics: the mass matrices of Hamiltonian moves, which also precondition the mode search."""
