"""What a metric offers.

A metric M approximates the posterior's precision. It is used only through a matrix B with

    B B' = inverse(M)

so that in the whitened coordinates z of a position x = B z, the posterior is nearly standard
normal. Hamiltonian dynamics with unit mass in z are those with mass matrix M in x (Neal 2011,
"MCMC using Hamiltonian dynamics"). A poor metric makes such moves slow, but never wrong.
"""

from typing import Protocol

from taproute.arrays import Floats


class Metric(Protocol):
    """Multiplication by B and by its transpose."""

    def to_position(self, whitened: Floats) -> Floats:
        """B whitened: the change in position that a change in whitened coordinates makes."""

    def whiten_gradient(self, gradient: Floats) -> Floats:
        """B' gradient: a gradient in the position, as one in whitened coordinates."""
