"""`check_plugin`: the checks that suit a plugin's seam."""

from collections.abc import Callable
from typing import Any

import numpy as np

from taproute import plugins
from taproute.errors import InputError
from taproute.model.model import Model
from taproute.plugins.parameters import learned_within, with_values
from taproute.plugins.registry import registered
from taproute.plugins.sections import Pluggable
from taproute.testing import model_checks as parts
from taproute.testing.block_checks import check_block
from taproute.testing.town_model import ConformanceError, require, town_model

_Sections = Callable[[Any], dict[str, Any]]
_SEAMS: dict[type, tuple[Callable[[Any, Model], None], _Sections]] = {
    plugins.Kernel: (parts.check_kernel, lambda _: {}),
    plugins.ChoiceModel: (parts.check_choice_model, lambda _: {}),
    plugins.UtilityTerm: (parts.check_utility_term, lambda own: {"utility": {"tried": own}}),
    plugins.CoefficientStructure: (
        parts.check_coefficient_structure,
        lambda own: {"coefficients": own},
    ),
    plugins.CostComponent: (parts.check_cost_component, lambda _: {}),
    plugins.CostPrior: (parts.check_cost_prior, lambda _: {}),
    plugins.CostDynamics: (parts.check_cost_dynamics, lambda _: {}),
    plugins.VarianceStructure: (parts.check_variance_structure, lambda _: {}),
    plugins.TravelTimeLaw: (parts.check_travel_time_law, lambda _: {}),
}
_FOR_BLOCKS = {
    "extends": "paper",
    "variance": {"log_sigma": {"mean": -1.5, "sd": 0.4}},
    "coefficients": {"rank": 2},
}
_PRIOR_DRAWS = 3


def check_plugin(plugin: Pluggable, *, replications: int = 150, **sections: Any) -> None:
    """Raises `ConformanceError` unless the plugin, with its options set, keeps its promises.

    Options that it learns are tried at draws from their priors too. `sections` changes the spec of
    the small model that it is tried in. More `replications` make a block's test sharper.
    """
    if not isinstance(plugin, (plugins.BlockKind, *_SEAMS)):
        raise TypeError(f"Pass a plugin with its options set, such as MyKernel(), not {plugin!r}.")
    try:
        with registered(type(plugin)):
            stored = plugin.model_dump(mode="json", exclude_none=True, serialize_as_any=True)
            require(
                type(plugin).model_validate(stored) == plugin,
                "its options do not survive being written to a spec",
            )
            if isinstance(plugin, plugins.BlockKind):
                check_block(
                    plugin,
                    town_model(*[_FOR_BLOCKS] * ("extends" not in sections), **sections),
                    replications,
                )
            else:
                _check_part(plugin, sections)
    except (ConformanceError, InputError) as error:
        raise ConformanceError(f"{type(plugin).__name__}: {str(error).rstrip('.')}.") from None


def _check_part(plugin: Pluggable, sections: dict[str, Any]) -> None:
    check, placed = next(own for seam, own in _SEAMS.items() if isinstance(plugin, seam))
    model, rng, learned = (
        town_model(**sections | placed(plugin)),
        np.random.default_rng(0),
        learned_within(plugin),
    )
    check(plugin, model)
    for _ in range(_PRIOR_DRAWS if learned else 0):
        values = {
            f"own.{key.lstrip('.')}": own.natural(rng.normal(own.prior.mean, own.prior.sd))
            for key, own in learned.items()
        }
        check(with_values(plugin, "own", values), model)
