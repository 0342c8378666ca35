"""Each of the mixture's Rust routines against its numpy twin."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import chisquare, norm
from taproute.backends.rust import RustBackend
from taproute.model.likelihood.mixture.backends import cell_routines

from tests.backends.strategies import (
    BOTH,
    REFERENCE,
    VECTOR_BITS,
    assert_close,
    rngs,
    rust_backends,
    single_backends,
    storages,
)
from tests.model.likelihood.layouts import build_layout, components, layouts, logit_inputs


@given(layouts, rust_backends, storages, rngs, st.integers(0, 8))
def test_path_passes(layout, backend, store, rng, extra_channels):
    rust, reference = cell_routines(layout, backend), cell_routines(layout, REFERENCE)
    table = logit_inputs(layout, rng, extra_channels)[0][..., 1:]
    assert_close(rust.path_sums(store(table)), reference.path_sums(table))
    values = rng.normal(0, 400, (len(layout.cells.row_path), table.shape[2]))
    assert_close(rust.path_pullback(store(values)), reference.path_pullback(values))
    assert_close(rust.path_gram(store(values[:, 0])), reference.path_gram(values[:, 0]))
    assert_close(rust.log_softmax(store(values[:, 0])), reference.log_softmax(values[:, 0]))


@given(layouts, rust_backends, storages, rngs)
def test_path_draws(layout, backend, store, rng):
    inputs = *components(layout, rng), rng.random(layout.times.counts.sum())
    moments = cell_routines(layout, backend).sample_paths(*map(store, inputs))
    expected = cell_routines(layout, REFERENCE).sample_paths(*inputs)
    for moment in range(3):
        assert_close(moments[:, moment], expected[:, moment])
    assert_array_equal(np.bincount(layout.cells.row_cell, moments[:, 0]), layout.cells.cell_trips)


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
    surprise = counts - layout.cells.cell_trips[layout.cells.row_cell] * np.exp(log_share)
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
    rows = len(layout.cells.row_path)
    return *logit_inputs(layout, rng, terms), -rng.exponential(3, rows), rng.normal(size=rows)


@given(layouts, rust_backends, storages, rngs, st.integers(1, 7))
def test_likelihoods_and_gradients(layout, backend, store, rng, terms):
    inputs = table_inputs(layout, rng, terms)
    found = every_result(cell_routines(layout, backend), *map(store, inputs))
    for one, other in zip(
        found, every_result(cell_routines(layout, REFERENCE), *inputs), strict=True
    ):
        assert_close(one, other)


@given(layouts, single_backends, rngs, st.integers(1, 7))
def test_single_precision_on_every_instruction_set_keeps_three_digits(layout, backend, rng, terms):
    """Of the largest value, even with trips dozens of sds from every path."""
    layout.times.seconds.clip(100, 1500, out=layout.times.seconds)
    table, law, coefficients, *rest = table_inputs(layout, rng, terms)
    inputs = table, law, coefficients / 10, *rest
    found = every_result(cell_routines(layout, backend), *inputs)
    for one, other in zip(
        found, every_result(cell_routines(layout, REFERENCE), *inputs), strict=True
    ):
        assert_allclose(one, other, rtol=0, atol=1e-3 * np.max(np.abs(other), initial=1))


@given(layouts, rngs, st.booleans())
def test_threads_do_not_change_a_single_bit(layout, rng, single):
    inputs = table_inputs(layout, rng, 2)
    one, three = (
        [*every_result(cells, *inputs), cells.draw_paths(*inputs[:2], inputs[3], 7)]
        for cells in (cell_routines(layout, RustBackend(threads, single)) for threads in (1, 3))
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
    cells, draws = cell_routines(layout, backend), 2000
    log_share = cells.log_softmax(rng.normal(size=len(layout.cells.row_path)))
    counts = np.array([cells.draw_paths(table, law, log_share, seed) for seed in range(draws)])
    assert (
        np.add.reduceat(counts, layout.cells.cell_rows[:-1], axis=2) == layout.cells.cell_trips
    ).all()
    weights, moments = layout.times.counts.copy(), np.zeros((2, 2, len(log_share)))
    for term, weight in enumerate(weights):
        layout.times.counts[:] = np.arange(len(weights)) == term
        seen = cell_routines(layout, REFERENCE).gradient(table, law, log_share)[3]
        own = layout.cells.row_cell == np.searchsorted(layout.times.cell_times, term, "right") - 1
        chance = np.array([seen, np.exp(log_share) * own])
        moments += weight * np.array([chance, chance * (1 - chance)])
    mean, variance = moments
    assert (
        np.abs(counts.mean(axis=0) - mean) <= 4 * np.sqrt(np.abs(variance) / draws) + 1e-6
    ).all()
    assert_allclose(counts.var(axis=0)[variance > 0.2], variance[variance > 0.2], rtol=0.15)


@BOTH
def test_path_draws_follow_bayes_rule(backend):
    rng = np.random.default_rng(0)
    layout = build_layout([[(3, 1)]], rng)
    layout.times.seconds[:], layout.times.counts[:] = 640, 20_000
    mean, sd, share = np.array([[600, 700, 660], [40, 80, 20], [0.5, 0.3, 0.2]])
    counts = cell_routines(layout, backend).sample_paths(
        mean, sd**2, np.log(share), rng.random(20_000)
    )[:, 0]
    odds = share * norm.pdf(640, mean, sd)
    assert chisquare(counts, 20_000 * odds / odds.sum()).pvalue > 0.001
