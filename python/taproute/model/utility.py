"""Built-in utility terms."""

from typing import Literal

import polars as pl
from pydantic import Field, field_validator

from taproute.arrays import Floats
from taproute.errors import suggest
from taproute.plugins import hookimpl
from taproute.plugins.seams import UtilityTerm
from taproute.spec.sections import COMPONENTS

_TYPICAL_PER_MINUTE = -0.2


class Minutes(UtilityTerm):
    """The minutes that a path spends in some cost components."""

    kind: Literal["minutes"] = "minutes"
    components: tuple[str, ...] = Field(min_length=1)

    @field_validator("components")
    @classmethod
    def _known(cls, components: tuple[str, ...]) -> tuple[str, ...]:
        for name in components:
            if name not in COMPONENTS:
                raise ValueError(f"{name!r} is not a cost component. {suggest(name, COMPONENTS)}")
        return components

    def weights(self, costs: pl.DataFrame) -> Floats:
        return costs["component"].is_in(self.components).to_numpy() / 60

    def starting_coefficient(self) -> float:
        # Starting indifferent to time can settle in a mode where passengers prefer detours.
        return min(self.prior.mean, max(_TYPICAL_PER_MINUTE, self.prior.mean - self.prior.sd))


@hookimpl
def taproute_utility_terms() -> list[type[UtilityTerm]]:
    return [Minutes]
