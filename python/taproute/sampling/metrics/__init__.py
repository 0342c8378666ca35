"""Mass matrices for Hamiltonian moves."""
