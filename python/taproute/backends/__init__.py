"""The numerical routines, in Rust and in plain numpy, behind one protocol."""

from taproute.backends.protocol import Backend
from taproute.backends.reference import ReferenceBackend
from taproute.backends.rust import RustBackend


def select_backend(name: str, threads: int = 1, single: bool = False) -> Backend:
    """The backend that a spec names. Only Rust's heeds `threads` and `single` (precision)."""
    if name == "reference":
        return ReferenceBackend()
    return RustBackend(threads, single)
