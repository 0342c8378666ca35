"""The paper's posterior a trip at a time, sharing no arithmetic with the package.

It reads only labels: the legs of each path, and which cost is which.
"""

from itertools import pairwise

import numpy as np
from scipy import linalg, special, stats

COMPONENTS = ["access", "ride", "transfer", "egress"]


def costs_of_path(model, path):
    """(component, line left, line, from, to) for each cost on the path."""
    paths = model.paths
    names = paths.network.stations
    keys = []
    left = None
    for index in paths.path_legs[paths.path_starts[path] : paths.path_starts[path + 1]]:
        leg = paths.legs[index]
        stops = [names[stop] for stop in leg.stops]
        if leg.line == "walk":
            keys.append(("transfer", None, "walk", *stops))
            continue
        keys.append(("transfer" if left else "access", left, leg.line, *stops[:2]))
        keys += [("ride", None, leg.line, *link) for link in pairwise(stops)]
        left = leg.line
    return [*keys, ("egress", None, None, stops[-1], None)]


def paper_factors(model, state):
    """U, V and W."""
    sqrts = model.factorisation.sqrts
    return (
        state["term_factors"],
        sqrts[1] @ state["station_factors"],
        sqrts[0] @ state["interval_factors"],
    )


def log_likelihood(model, state, trips):
    """The variables are named with the paper's symbols."""
    column = {}
    for index, cost in enumerate(model.costs.iter_rows(named=True)):
        start = cost["from_station"] or cost["station"]
        key = (cost["component"], cost["from_line"], cost["line"], start, cost["to_station"])
        column[key] = index
    x = state["latent_costs"]
    x = 10 * np.logaddexp(0, x / 10) if model.spec.costs.positive else x
    sigma = dict(zip(COMPONENTS, np.exp(state["log_sigma"]), strict=True))
    u, v, w = paper_factors(model, state)
    total = 0
    for o, d, tap_in, y in zip(
        trips.origin, trips.destination, trips.tap_in, trips.seconds, strict=True
    ):
        t = int((tap_in - 7 * 3600) // 1800)
        theta, phi = state["baseline"] + (u * v[o] * w[t]).sum(axis=1)
        utilities = []
        densities = []
        for path in np.flatnonzero((model.paths.origin == o) & (model.paths.destination == d)):
            costs = [(key[0], x[t, column[key]]) for key in costs_of_path(model, path)]
            sd = np.sqrt(sum((sigma[kind] * seconds) ** 2 for kind, seconds in costs))
            densities.append(stats.norm.logpdf(y, sum(seconds for _, seconds in costs), sd))
            per_minute = {"ride": theta, "transfer": phi}
            utilities.append(sum(per_minute.get(kind, 0) * seconds / 60 for kind, seconds in costs))
        total += special.logsumexp(special.log_softmax(utilities) + densities)
    return total


def log_prior(model, state):
    """For the `paper` preset on the town, with three intervals."""
    first = {"access": 180, "ride": 120, "transfer": 200, "egress": 90}
    total = 0
    for cost, x in zip(model.costs.iter_rows(named=True), state["latent_costs"].T, strict=True):
        mean = cost["known_seconds"] or first[cost["component"]]
        relative_sd = 0.3
        if cost["component"] == "ride":
            relative_sd = 0.1 if cost["known_seconds"] else 0.4
        total += stats.norm.logpdf(x[0], mean, relative_sd * mean)
        total += stats.norm.logpdf(np.diff(x), 0, 5).sum()
    total += stats.norm.logpdf(state["log_sigma"], -3, 0.2**0.5).sum()
    total += stats.norm.logpdf(state["baseline"], 0, 0.1**0.5).sum()

    adjacency = np.zeros((6, 6))
    for a, b in ["AB", "BC", "CD", "AE", "ED", "CF", "EF"]:
        adjacency["ABCDEF".index(a), "ABCDEF".index(b)] = 1
    adjacency += adjacency.T
    degree = adjacency.sum(axis=0)
    spatial = linalg.expm(-0.2 * (np.diag(degree) - adjacency) / np.sqrt(np.outer(degree, degree)))
    temporal = 0.004 * np.exp(-(np.subtract.outer(range(3), range(3)) ** 2) / (2 * 3**2))
    covariances = state["term_covariance"], spatial, temporal
    for factor, covariance in zip(paper_factors(model, state), covariances, strict=True):
        total += stats.multivariate_normal.logpdf(factor.T, cov=covariance).sum()
    return total + stats.invwishart.logpdf(state["term_covariance"], 5, np.eye(2))
