import numpy as np
import pytest
from taproute.sampling.metrics.costs import METRICS

from tests.support import simulated, town_model

INTERVALS = 3
SIGMAS = 4


def dense_precision(model, information):
    """The prior's precision plus the information, over the flattened costs and then log sigma."""
    costs = len(model.costs)
    units = np.eye(INTERVALS * costs + SIGMAS)
    precision = units / model.spec.variance.log_sigma.sd**2
    for row, unit in enumerate(units[:-SIGMAS]):
        latent = unit[:-SIGMAS].reshape(INTERVALS, -1)
        precision[row, :-SIGMAS] = model.cost_field.prior.times_precision(latent).ravel()
    spans = [range(t, t + 1) for t in range(INTERVALS)]
    for t, interval_information in enumerate(information.about_costs(spans)):
        entries = np.r_[t * costs : (t + 1) * costs, -SIGMAS:0]
        precision[np.ix_(entries, entries)] += interval_information
    return precision


@pytest.mark.parametrize(("name", "limit"), [("filter", 1.001), ("kronecker", 3)])
def test_cost_metrics_whiten_the_posterior(name, limit):
    model = town_model(extends="paper")
    state, _, posterior = simulated(model, 5000, seed=0)
    information = posterior.likelihood.information(state)
    precision = dense_precision(model, information)
    metric = METRICS[name](information)
    units = np.eye(len(precision))
    sqrt = np.array([metric.to_position(unit) for unit in units]).T
    np.testing.assert_allclose([metric.whiten_gradient(unit) for unit in units], sqrt, atol=1e-4)
    frequencies = np.sqrt(np.linalg.eigvalsh(sqrt.T @ precision @ sqrt))
    assert 1 / limit < frequencies.min() < frequencies.max() < limit
