"""Each Rust kernel against its numpy twin."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.linalg import block_diag
from scipy.stats import chisquare, norm
from taproute.backends.reference import ReferenceBackend
from taproute.backends.rust import RustBackend

from tests.backends.layouts import (
    VECTOR_BITS,
    build_layout,
    components,
    layouts,
    logit_inputs,
    rngs,
    rust_backends,
    single_backends,
    storages,
)

REFERENCE = ReferenceBackend()
BOTH = pytest.mark.parametrize("backend", [REFERENCE, RustBackend()], ids=["reference", "rust"])


def assert_close(found, expected):
    """To nine digits of the largest value, as small ones are differences of large ones."""
    assert np.shape(found) == np.shape(expected)
    assert_allclose(found, expected, rtol=0, atol=1e-9 * np.max(np.abs(expected), initial=1))


@given(layouts, rust_backends, storages, rngs, st.integers(0, 8))
def test_path_passes(layout, backend, store, rng, extra_channels):
    rust, reference = backend.cells(layout), REFERENCE.cells(layout)
    table = logit_inputs(layout, rng, extra_channels)[0][..., 1:]
    assert_close(rust.path_sums(store(table)), reference.path_sums(table))
    values = rng.normal(0, 400, (len(layout.row_path), table.shape[2]))
    assert_close(rust.path_pullback(store(values)), reference.path_pullback(values))
    assert_close(rust.path_gram(store(values[:, 0])), reference.path_gram(values[:, 0]))
    assert_close(rust.log_softmax(store(values[:, 0])), reference.log_softmax(values[:, 0]))


@given(layouts, rust_backends, storages, rngs)
def test_path_draws(layout, backend, store, rng):
    inputs = *components(layout, rng), rng.random(layout.weights.sum())
    moments = backend.cells(layout).sample_paths(*map(store, inputs))
    expected = REFERENCE.cells(layout).sample_paths(*inputs)
    for moment in range(3):
        assert_close(moments[:, moment], expected[:, moment])
    assert_array_equal(np.bincount(layout.row_cell, moments[:, 0]), layout.cell_trips)


def every_result(cells, table, law, coefficients, log_share, pull):
    """Of the kernels that take a table, with the logit's worked out in turn where need be."""
    cache, utility = cells.given_costs(table, law), cells.utilities(table, coefficients)
    results = [utility, *cells.utility_pullback(table, coefficients, pull)]
    results += [*cells.gradient(table, law, log_share), *cache.of_shares(log_share)]
    if hasattr(cells, "logit_gradient"):
        return [
            *results,
            *cells.logit_gradient(table, law, coefficients),
            *cache.of_logit(coefficients),
        ]
    layout, log_share = cells.layout, cells.log_softmax(utility)
    value, by_table, by_law, counts = cells.gradient(table, law, log_share)
    surprise = counts - layout.cell_trips[layout.row_cell] * np.exp(log_share)
    by_attributes, by_coefficients = cells.utility_pullback(table, coefficients, surprise)
    return [
        *results,
        value,
        by_table + by_attributes,
        by_law,
        value.sum(),
        by_coefficients,
    ]


def table_inputs(layout, rng, terms):
    rows = len(layout.row_path)
    return *logit_inputs(layout, rng, terms), -rng.exponential(3, rows), rng.normal(size=rows)


@given(layouts, rust_backends, storages, rngs, st.integers(1, 7))
def test_likelihoods_and_gradients(layout, backend, store, rng, terms):
    inputs = table_inputs(layout, rng, terms)
    found = every_result(backend.cells(layout), *map(store, inputs))
    for one, other in zip(found, every_result(REFERENCE.cells(layout), *inputs), strict=True):
        assert_close(one, other)


@given(layouts, single_backends, rngs, st.integers(1, 7))
def test_single_precision_on_every_instruction_set_keeps_three_digits(layout, backend, rng, terms):
    """Of the largest value, even with trips dozens of sds from every path."""
    layout.seconds.clip(100, 1500, out=layout.seconds)
    table, law, coefficients, *rest = table_inputs(layout, rng, terms)
    inputs = table, law, coefficients / 10, *rest
    found = every_result(backend.cells(layout), *inputs)
    for one, other in zip(found, every_result(REFERENCE.cells(layout), *inputs), strict=True):
        assert_allclose(one, other, rtol=0, atol=1e-3 * np.max(np.abs(other), initial=1))


@given(layouts, rngs, st.booleans())
def test_threads_do_not_change_a_single_bit(layout, rng, single):
    inputs = table_inputs(layout, rng, 2)
    one, three = (
        [*every_result(cells, *inputs), cells.draw_paths(*inputs[:2], inputs[3], 7)]
        for cells in (RustBackend(threads, single).cells(layout) for threads in (1, 3))
    )
    for first, second in zip(one, three, strict=True):
        assert_array_equal(first, second)


@pytest.mark.parametrize(
    "backend",
    [REFERENCE, RustBackend(), *(RustBackend(1, True, bits) for bits in VECTOR_BITS)],
    ids=["reference", "double", "portable", "avx2", "avx512"],
)
def test_drawn_paths_have_the_mean_and_variance_of_independent_trips(backend):
    rng = np.random.default_rng(0)
    layout = build_layout([[(3, 9), (1, 2), (3, 1), (2, 30)], [(2, 4)]], rng, gaussian=False)
    table, law, _ = logit_inputs(layout, rng, 1)
    table[..., 1] *= 100
    cells, draws = backend.cells(layout), 2000
    log_share = cells.log_softmax(rng.normal(size=len(layout.row_path)))
    counts = np.array([cells.draw_paths(table, law, log_share, seed) for seed in range(draws)])
    assert (np.add.reduceat(counts, layout.cell_rows[:-1], axis=2) == layout.cell_trips).all()
    weights, moments = layout.weights.copy(), np.zeros((2, 2, len(log_share)))
    for term, weight in enumerate(weights):
        layout.weights[:] = np.arange(len(weights)) == term
        seen = REFERENCE.cells(layout).gradient(table, law, log_share)[3]
        own = layout.row_cell == np.searchsorted(layout.cell_terms, term, "right") - 1
        chance = np.array([seen, np.exp(log_share) * own])
        moments += weight * np.array([chance, chance * (1 - chance)])
    mean, variance = moments
    assert (
        np.abs(counts.mean(axis=0) - mean) <= 4 * np.sqrt(np.abs(variance) / draws) + 1e-6
    ).all()
    assert_allclose(counts.var(axis=0)[variance > 0.2], variance[variance > 0.2], rtol=0.15)


@given(st.integers(0, 40), st.integers(0, 6), rust_backends, storages, rngs)
def test_tally(rows, items, backend, store, rng):
    used = sparse.csr_array(rng.poisson(0.6, (7, items)).astype(float))
    route, interval, trips = (
        rng.integers(7, size=rows),
        rng.integers(3, size=rows),
        rng.random(rows),
    )
    expected = np.zeros((3, items))
    np.add.at(expected, interval, used.toarray()[route] * trips[:, None])
    for own in (backend, REFERENCE):
        assert_allclose(own.tally(used, route, interval, 3).add_up(store(trips)), expected)


def random_precision(intervals, size, rng):
    roots = rng.normal(size=(intervals, size, size))
    return roots @ roots.mT + 2.1 * np.eye(size), rng.uniform(-1, 1, (intervals - 1, size))


@given(st.integers(1, 6), st.sampled_from([1, 2, 5, 40, 140]), storages, rngs)
def test_filter(intervals, size, store, rng):
    inputs, values = random_precision(intervals, size, rng), rng.normal(size=(intervals, size))
    rust, reference = (
        RustBackend().information_filter(*map(store, inputs)),
        REFERENCE.information_filter(*inputs),
    )
    assert_close(rust.forward(store(values)), reference.forward(values))
    assert_close(rust.backward(store(values)), reference.backward(values))


@given(
    st.sampled_from([1, 2, 17, 32]),
    st.sampled_from([1, 5, 16, 150]),
    rust_backends | single_backends,
    storages,
    rngs,
)
def test_basis_filter(intervals, size, backend, store, rng):
    diagonal, coupling = (
        rng.uniform(2, 5, (intervals, size)),
        rng.uniform(-1, 1, (intervals - 1, size)),
    )
    inputs, values = (
        (rng.normal(size=(size, size)), diagonal, coupling),
        rng.normal(size=diagonal.shape),
    )
    rust, reference = backend.basis_filter(*map(store, inputs)), REFERENCE.basis_filter(*inputs)
    limit = (2e-6 if backend.single else 1e-13) * size**0.5
    for name in ("forward", "backward"):
        found = getattr(rust, name)(store(values))
        assert_allclose(found, getattr(reference, name)(values), rtol=0, atol=limit)
        # A leapfrog is reversible only if this holds to the last bit.
        assert_array_equal(getattr(rust, name)(-values), -found)


@BOTH
def test_filter_gives_the_mean_and_covariance_of_the_dense_joint_gaussian(backend):
    rng = np.random.default_rng(0)
    blocks, coupling = random_precision(4, 3, rng)
    covariance = np.linalg.inv(
        block_diag(*blocks) + np.diag(coupling.ravel(), 3) + np.diag(coupling.ravel(), -3)
    )
    factor, information = backend.information_filter(blocks, coupling), rng.normal(size=(4, 3))
    assert_close(
        factor.backward(factor.forward(information)).ravel(), covariance @ information.ravel()
    )
    root = np.array([factor.backward(unit.reshape(4, 3)).ravel() for unit in np.eye(12)]).T
    assert_close(root @ root.T, covariance)


@BOTH
def test_path_draws_follow_bayes_rule(backend):
    rng = np.random.default_rng(0)
    layout = build_layout([[(3, 1)]], rng)
    layout.seconds[:], layout.weights[:] = 640, 20_000
    mean, sd, share = np.array([[600, 700, 660], [40, 80, 20], [0.5, 0.3, 0.2]])
    counts = backend.cells(layout).sample_paths(mean, sd**2, np.log(share), rng.random(20_000))[
        :, 0
    ]
    odds = share * norm.pdf(640, mean, sd)
    assert chisquare(counts, 20_000 * odds / odds.sum()).pvalue > 0.001
