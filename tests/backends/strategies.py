"""Hypothesis strategies for backends and for awkwardly stored arrays."""

import numpy as np
import pytest
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from taproute.backends.reference import ReferenceBackend
from taproute.backends.rust import RustBackend

VECTOR_BITS = (128, 256, 512)
REFERENCE = ReferenceBackend()
BOTH = pytest.mark.parametrize("backend", [REFERENCE, RustBackend()], ids=["reference", "rust"])

rngs = st.integers(0, 2**32).map(np.random.default_rng)
rust_backends = st.builds(RustBackend, threads=st.integers(1, 3))
single_backends = st.builds(
    RustBackend, single=st.just(True), vector_bits=st.sampled_from(VECTOR_BITS)
)


def _unaligned(array):
    packed = np.zeros(array.shape, [("pad", "i1"), ("value", array.dtype)])
    packed["value"] = array
    return packed["value"]


storages = st.sampled_from(
    [
        np.ascontiguousarray,
        np.asfortranarray,
        lambda array: np.repeat(array, 2, axis=-1)[..., ::2],
        lambda array: array[::-1].copy()[::-1],
        _unaligned,
    ]
)


def assert_close(actual, expected):
    """To nine digits of the largest value, as small ones are differences of large ones."""
    assert np.shape(actual) == np.shape(expected)
    assert_allclose(actual, expected, rtol=0, atol=1e-9 * np.max(np.abs(expected), initial=1))
