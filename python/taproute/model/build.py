"""Resolves a spec against a network, checking what its plugins give."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

import numpy as np
import polars as pl

from taproute import limits
from taproute.arrays import Floats, Ints, State
from taproute.errors import InputError, suggest
from taproute.model.choice.factors import Baseline, Factorisation, InverseWishart
from taproute.model.choice.kernel_matrices import interval_axis, kernel_sqrts, station_axis
from taproute.model.costs.field import build_cost_field
from taproute.model.learned_options import LearnedOptions
from taproute.model.model import Model
from taproute.model.travel_time.dispersion import Dispersion
from taproute.network.paths.facts import PathFacts
from taproute.network.paths.path_set import PathSet
from taproute.network.paths.routing import build_routing
from taproute.network.service import headway_ratios
from taproute.plugins import UtilityTerm
from taproute.plugins.parameters import learned_within, with_values
from taproute.spec.sections import COMPONENTS
from taproute.spec.spec import Spec, spec_error


@contextmanager
def _blaming(spec: Spec, key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise spec_error(spec, key, str(error)) from None


def build_model(spec: Spec, paths: PathSet) -> Model:
    routing, components = build_routing(paths), tuple(spec.costs.components)
    if len(routing.elements) > limits.COSTS:
        raise spec_error(
            spec,
            "data.network",
            f"it makes {len(routing.elements):,} costs, over the limit of {limits.COSTS:,}. "
            "Keep fewer lines.",
        )
    for name in set(spec.variance.log_sigma_of) - set(components):
        problem = f"not a cost component. {suggest(name, components)}"
        raise spec_error(spec, f"variance.log_sigma_of.{name}", problem)
    component_of_cost = _assign_components(spec, routing.elements)
    names = pl.Series(components, dtype=pl.Enum(components))
    costs = routing.elements.with_columns(component=names.gather(component_of_cost))
    facts, options = PathFacts(paths, routing), LearnedOptions(learned_within(spec))
    weights, fixed = _attributes(spec, costs, facts)
    terms = {name: spec.utility[name] for name in (*weights, *fixed)}
    with _blaming(spec, "coefficients"):
        coefficients = _coefficients(spec, list(terms.values()), paths, options)
    minutes = np.array(spec.time.start_minutes, dtype=float)
    return Model(
        spec=spec,
        paths=paths,
        routing=routing,
        costs=costs.cast({"component": pl.String}),
        component_of_cost=component_of_cost,
        cost_field=build_cost_field(
            spec.costs,
            costs,
            component_of_cost,
            minutes,
            headway_ratios(paths.network, costs, minutes),
        ),
        dispersion=Dispersion(spec.variance, spec.travel_time, components),
        terms=terms,
        attribute_weights=np.reshape(list(weights.values()), (len(weights), len(costs))).T,
        fixed_attributes=np.reshape(list(fixed.values()), (len(fixed), len(paths))).T,
        factorisation=coefficients,
        facts=facts,
        options=options,
    )


def _assign_components(spec: Spec, elements: pl.DataFrame) -> Ints:
    components = spec.costs.components
    covered = np.array([own.covers(elements) for own in components.values()], dtype=bool)
    covered[: len(COMPONENTS)] &= ~covered[len(COMPONENTS) :].any(axis=0)
    for position in np.flatnonzero(covered.sum(axis=0) != 1):
        owners = [name for name, owns in zip(components, covered[:, position], strict=True) if owns]
        raise spec_error(
            spec,
            "costs",
            f"{elements['element'][int(position)]} costs are covered by "
            f"{' and '.join(owners) or 'no component'}. Choose kinds that cover each just once.",
        )
    return covered.argmax(axis=0)


def _attributes(
    spec: Spec, costs: pl.DataFrame, facts: PathFacts
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Each term's weight on each cost, or else its value on each path."""
    weights: dict[str, Floats] = {}
    fixed: dict[str, Floats] = {}
    for name, term in spec.utility.items():
        with _blaming(spec, f"utility.{name}"):
            given = term.weights(costs)
        found, size = (fixed, len(facts.path_set)) if given is None else (weights, len(costs))
        found[name] = np.asarray(term.fixed(facts) if given is None else given, dtype=float)
        if found[name].shape != (size,) or not np.isfinite(found[name]).all():
            raise spec_error(
                spec,
                f"utility.{name}",
                f"the kind {term.kind!r} must give a finite number for each cost from `weights`, "
                "or for each path from `fixed`. Correct the plugin.",
            )
    return weights, fixed


def _coefficients(
    spec: Spec, terms: list[UtilityTerm], paths: PathSet, options: LearnedOptions
) -> Factorisation:
    baseline = Baseline(
        mean=np.array([term.prior.mean for term in terms]),
        sd=np.array([term.prior.sd for term in terms]),
        start=np.array([term.starting_coefficient() for term in terms]),
    )
    stations, intervals = station_axis(paths.network), interval_axis(spec.time)
    factors, learned = spec.coefficients.factors(), bool(options.within("coefficients"))
    if factors.rank and factors.term_freedom < len(terms):
        raise InputError(
            f"term_covariance.degrees_of_freedom is {factors.term_freedom:g}. With {len(terms)} "
            f"utility terms, make it at least {len(terms)}."
        )

    @lru_cache(maxsize=64)
    def roots_with(*values: tuple[str, float]) -> dict[int, Floats]:
        structure = with_values(spec.coefficients, "coefficients", dict(values))
        return kernel_sqrts(structure.factors(), stations, intervals, symmetric=learned)

    def sqrts_at(state: State) -> dict[int, Floats]:
        values = options.values(state).items()
        return roots_with(*(item for item in values if item[0].startswith("coefficients.")))

    roots = roots_with()
    prior = InverseWishart(scale=factors.term_scale, degrees_of_freedom=factors.term_freedom)
    return Factorisation(
        baseline,
        stations,
        intervals,
        roots,
        rank=(factors.rank or len(terms)) if roots else 0,
        term_covariance=prior if factors.rank and roots else None,
        groups=factors.groups,
        sqrts_at=sqrts_at if learned else None,
    )
