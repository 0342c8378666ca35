"""The numerical kernels, in Rust and in plain numpy, behind one protocol."""

from taproute.backends.protocol import Backend
from taproute.backends.reference import ReferenceBackend
from taproute.backends.rust import RustBackend


def select_backend(name: str, threads: int = 1, single: bool = False) -> Backend:
    return ReferenceBackend() if name == "reference" else RustBackend(threads, single)
