"""Each Rust kernel against its numpy twin."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import block_diag
from scipy.stats import chisquare, norm
from taproute.backends.reference import ReferenceBackend
from taproute.backends.rust import RustBackend
from taproute.backends.parts import collect, expand

from tests.backends.layouts import (
    build_layout,
    components,
    layouts,
    logit_inputs,
    rngs,
    rust_backends,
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
def test_mixture(layout, backend, store, rng):
    inputs = components(layout, rng)
    value, moments = backend.cells(layout).mixture(*map(store, inputs))
    expected_value, expected = REFERENCE.cells(layout).mixture(*inputs)
    assert_close(value, expected_value)
    for moment in range(3):
        assert_close(moments[:, moment], expected[:, moment])


@given(layouts, rust_backends, storages, rngs)
def test_path_draws(layout, backend, store, rng):
    inputs = *components(layout, rng), rng.random(layout.weights.sum())
    moments = backend.cells(layout).sample_paths(*map(store, inputs))
    expected = REFERENCE.cells(layout).sample_paths(*inputs)
    for moment in range(3):
        assert_close(moments[:, moment], expected[:, moment])
    assert_array_equal(np.bincount(layout.row_cell, moments[:, 0]), layout.cell_trips)


@given(layouts, rust_backends, storages, rngs, st.integers(1, 7))
def test_logit_short_cuts(layout, backend, store, rng, terms):
    table, law, coefficients = logit_inputs(layout, rng, terms)
    reference = REFERENCE.cells(layout)
    sums = reference.path_sums(table)
    attributes = np.hstack([sums[:, 2:], layout.fixed_attributes[layout.row_path]])
    origin = layout.cell_interval[layout.row_cell], layout.cell_origin[layout.row_cell]
    log_share = reference.log_softmax((attributes * coefficients[origin]).sum(axis=1))
    by_part = replace(
        layout, cell_rows=layout.cell_rows * len(law), row_path=layout.row_path.repeat(len(law))
    )
    parts = expand(law, sums[:, 0], sums[:, 1], log_share)
    value, moments = REFERENCE.cells(by_part).mixture(*map(np.ravel, parts))
    (count, residuals, squares), variance = moments.T.reshape(3, *parts[1].shape), parts[1]
    *by_rows, count, by_law = collect(
        law, sums[:, 1], residuals / variance, (squares / variance - count) / variance / 2, count
    )
    surprise = (count - layout.cell_trips[layout.row_cell] * np.exp(log_share))[:, None]
    by_table = reference.path_pullback(
        np.column_stack([*by_rows, surprise * coefficients[origin][:, :terms]])
    )
    by_coefficients = np.zeros_like(coefficients)
    np.add.at(by_coefficients, origin, surprise * attributes)

    rust = backend.cells(layout)
    found = rust.logit_gradient(store(table), store(law), store(coefficients))
    cached = rust.logit_given_costs(store(table), store(law)).evaluate(store(coefficients))
    expected = value, by_table, by_law, by_coefficients, value, by_coefficients
    for one, other in zip((*found, *cached), expected, strict=True):
        assert_close(one, other)


@given(layouts, rngs)
def test_threads_do_not_change_a_single_bit(layout, rng):
    inputs = logit_inputs(layout, rng, 2)
    one, three = (RustBackend(threads).cells(layout).logit_gradient(*inputs) for threads in (1, 3))
    for first, second in zip(one, three, strict=True):
        assert_array_equal(first, second)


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
