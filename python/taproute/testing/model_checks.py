"""What each part of a model must do. Every check is given the plugin and a model that has it."""

from contextlib import suppress

import numpy as np

from taproute.arrays import Floats, sum_by
from taproute.errors import InputError
from taproute.model.differences import (
    log_shares_of,
    sets_of_pairs,
    variances_by_differences,
    variances_of,
)
from taproute.model.model import Model
from taproute.model.travel_time.law_parts import EXTRA, LOG_WEIGHT, SCALE
from taproute.plugins import (
    ChoiceModel,
    CoefficientStructure,
    CostComponent,
    CostDynamics,
    CostPrior,
    Kernel,
    TravelTimeLaw,
    UtilityTerm,
    VarianceStructure,
    Walk,
)
from taproute.plugins.parameters import plugins_within
from taproute.testing.town_model import ConformanceError, finite, require, require_close

_NUDGE, _TRIES = 1e-5, 5


def check_kernel(kernel: Kernel, model: Model) -> None:
    """It may refuse one of the two axes, with an `InputError`."""
    matrices = []
    for axis in (model.factorisation.stations, model.factorisation.intervals):
        with suppress(InputError):
            matrices.append(finite(kernel.matrix(axis), (len(axis.labels),) * 2, "the matrix"))
            require_close(kernel.matrix(axis), matrices[-1], "the matrix changes from call to call")
    require(len(matrices) > 0, "it spans neither stations nor intervals")
    for matrix in matrices:
        require_close(matrix, matrix.T, "the matrix is not symmetric", 1e-8)
        values = np.linalg.eigvalsh(matrix)
        require(
            values[-1] > 0 and values[0] >= -1e-8 * values[-1],
            f"the matrix is not positive semi-definite: it has the eigenvalue {values[0]:.3g}",
        )


def check_choice_model(choice: ChoiceModel, model: Model) -> None:
    sets, rng = sets_of_pairs(model.facts), np.random.default_rng(0)

    def log_shares(utility: Floats) -> Floats:
        return finite(log_shares_of(choice, utility, sets)[0], utility.shape, "the log shares")

    for level, spread in ((0, 1), (-8, 3), (-40, 15)):
        utility, gradient = (
            rng.normal(level, spread, len(sets.cell)),
            rng.normal(size=len(sets.cell)),
        )
        before, given = utility.copy(), choice.log_shares(utility, sets)
        require(utility == before, "it changes the utilities that it is given")
        found = log_shares(utility)
        require_close(sum_by(sets.cell, np.exp(found)), 1, "a cell's shares do not add up to one")
        odd = sets.cell % 2 == 1
        require_close(
            log_shares(utility + odd * gradient)[~odd],
            found[~odd],
            "one cell's utilities change another's shares",
        )
        if isinstance(given, tuple):
            nudges = _NUDGE * np.eye(len(utility))
            expected = [
                gradient @ (log_shares(utility + own) - log_shares(utility - own)) / (2 * _NUDGE)
                for own in nudges
            ]
            require_close(
                given[1](gradient), expected, "the pullback disagrees with finite differences"
            )


def check_utility_term(term: UtilityTerm, model: Model) -> None:
    """Building the model has checked its shape."""
    at, varying = list(model.terms.values()).index(term), model.attribute_weights.shape[1]
    seconds = np.random.default_rng(0).integers(30, 300, len(model.costs))
    if at < varying:
        values = model.routing.matrix @ (seconds * model.attribute_weights[:, at])
    else:
        values = model.fixed_attributes[:, at - varying]
    sets = sets_of_pairs(model.facts)
    require(
        not np.allclose(values, values[sets.starts[sets.cell]]),
        "it is the same on all of a pair's paths, so no choice can show its coefficient",
    )


def check_coefficient_structure(structure: CoefficientStructure, model: Model) -> None:
    factors, coefficients = structure.factors(), model.factorisation
    require(factors.rank is None or factors.rank >= 1, f"its rank is {factors.rank}")
    require(not factors.groups or factors.group_sd > 0, "it has groups, but no group_sd")
    for _, kernel in plugins_within((factors.station_kernel, factors.interval_kernel)):
        if isinstance(kernel, Kernel):
            check_kernel(kernel, model)
    finite(
        coefficients.tensor(coefficients.draw(np.random.default_rng(0))),
        coefficients.shape,
        "a draw of the coefficients",
    )


def check_cost_component(component: CostComponent, model: Model) -> None:
    covered = np.asarray(component.covers(model.routing.elements))
    require(
        covered.dtype == bool and covered.shape == (len(model.costs),),
        "`covers` must give true or false for each element",
    )
    check_cost_prior(component.prior, model)
    check_cost_dynamics(component.dynamics, model)


def check_cost_prior(prior: CostPrior, model: Model) -> None:
    costs, ratios = model.costs, np.ones((len(model.spec.time.labels), len(model.costs)))
    for name, values in zip(("mean", "sd"), prior.moments(costs), strict=True):
        require(finite(values, (len(costs),), f"the {name}") > 0, f"the {name} is not positive")
    require_close(
        prior.by_headway(costs, ratios), 0, "it moves costs although headways are as usual"
    )


def _check_walk(walk: Walk, intervals: int, costs: int) -> None:
    shapes = {
        "mean": (intervals, costs),
        "first_sd": (costs,),
        "step_sd": (intervals - 1, costs),
        "persistence": (intervals - 1, costs),
    }
    for name, shape in shapes.items():
        try:
            values = finite(
                np.broadcast_to(getattr(walk, name), shape), shape, f"the walk's {name}"
            )
        except ValueError:
            raise ConformanceError(f"the walk's {name} does not broadcast to {shape}") from None
        require(not name.endswith("sd") or values > 0, f"the walk's {name} is not positive")


def check_cost_dynamics(dynamics: CostDynamics, model: Model) -> None:
    mean = np.linspace(30, 300, 7)
    for minutes in (np.array([420.0]), np.arange(420.0, 540, 30)):
        _check_walk(dynamics.over_time(mean, mean / 4, minutes), len(minutes), len(mean))
        if pattern := dynamics.pattern(minutes):
            _check_walk(pattern, len(minutes), 1)


def check_variance_structure(structure: VarianceStructure, model: Model) -> None:
    rng, size = np.random.default_rng(0), len(model.costs)
    seconds, sigma = (
        rng.uniform(20, 400, (len(model.spec.time.labels), size)),
        rng.uniform(0.05, 0.8, size),
    )

    def value(seconds: Floats, sigma: Floats) -> Floats:
        return finite(
            variances_of(structure, seconds, sigma, model.costs).value,
            seconds.shape,
            "the variances",
        )

    found, expected = (
        variances_of(structure, seconds, sigma, model.costs),
        variances_by_differences(value, seconds, sigma),
    )
    require(expected.value > 0, "a variance is not positive")
    odd = rng.random(seconds.shape) < 0.5
    require_close(
        value(seconds + 10 * odd, sigma)[~odd],
        found.value[~odd],
        "one cost changes another's variance",
    )
    for name in ("by_cost", "by_log_sigma"):
        require_close(
            getattr(found, name),
            getattr(expected, name),
            f"{name} disagrees with finite differences",
        )


def check_travel_time_law(law: TravelTimeLaw, model: Model) -> None:
    rng, counts = np.random.default_rng(0), set()
    for _ in range(_TRIES):
        values = {
            name: own.natural(rng.normal(own.prior.mean, own.prior.sd))
            for name, own in law.parameters().items()
        }
        parts = finite(given := law.parts(values), (len(given), 5), "the parts")
        require_close(
            np.exp(parts[:, LOG_WEIGHT]).sum(), 1, "the parts' weights do not add up to one"
        )
        require(
            (parts[:, SCALE] > 0) & (parts[:, EXTRA] >= 0),
            "a part's scale is not positive, or its extra variance is negative",
        )
        counts.add(len(parts))
    require(len(counts) == 1, "the number of parts depends on the parameters")
