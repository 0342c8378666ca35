"""Built-in variance structures."""

from typing import Literal

from taproute.arrays import Floats
from taproute.plugins import hookimpl
from taproute.plugins.seams import Variances, VarianceStructure


class Proportional(VarianceStructure):
    """Each cost adds (sigma x cost) squared, so sigma is a coefficient of variation."""

    kind: Literal["proportional"] = "proportional"

    def variances(self, costs: Floats, sigma: Floats) -> Variances:
        scaled = costs * sigma**2
        value = scaled * costs
        return Variances(value, by_cost=2 * scaled, by_log_sigma=2 * value)


@hookimpl
def taproute_variance_structures() -> list[type[VarianceStructure]]:
    return [Proportional]
