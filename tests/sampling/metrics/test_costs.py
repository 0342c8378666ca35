import numpy as np
import pytest
from taproute.sampling.metrics.costs import METRICS

from tests.support import simulated, town_model

INTERVALS = 3
BORDER = 6
"""Four sigmas and two coefficients."""


def dense_precision(model, information):
    """The prior's precision plus the information, over the flattened costs and then the border."""
    costs = len(model.costs)
    units = np.eye(INTERVALS * costs + BORDER)
    prior_sd = np.r_[
        np.ones(INTERVALS * costs), model.dispersion.prior[1], model.factorisation.baseline.sd
    ]
    precision = units / prior_sd**2
    for row, unit in enumerate(units[:-BORDER]):
        latent = unit[:-BORDER].reshape(INTERVALS, -1)
        precision[row, :-BORDER] = model.cost_field.prior.times_precision(latent).ravel()
    spans = [range(t, t + 1) for t in range(INTERVALS)]
    for t, interval_information in enumerate(information.about_costs(spans)):
        entries = np.r_[t * costs : (t + 1) * costs, -BORDER:0]
        precision[np.ix_(entries, entries)] += interval_information
    return precision


@pytest.mark.parametrize(("name", "limit"), [("filter", 1.001), ("kronecker", 3)])
@pytest.mark.parametrize("with_baseline", [False, True])
def test_cost_metrics_whiten_the_posterior(name, limit, with_baseline):
    model = town_model(extends="paper")
    state, _, posterior = simulated(model, 5000, seed=0)
    information = posterior.likelihood.information(state)
    precision = dense_precision(model, information)
    metric = METRICS[name](information)
    if with_baseline:
        metric = metric.with_baseline
    else:
        precision = precision[:-2, :-2]
    units = np.eye(len(precision))
    sqrt = np.array([metric.to_position(unit) for unit in units]).T
    np.testing.assert_allclose([metric.whiten_gradient(unit) for unit in units], sqrt, atol=1e-4)
    frequencies = np.sqrt(np.linalg.eigvalsh(sqrt.T @ precision @ sqrt))
    assert 1 / limit < frequencies.min() < frequencies.max() < limit
