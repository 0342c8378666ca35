"""One posterior draw, on the scales that users see."""

from dataclasses import dataclass

from taproute.arrays import Floats
from taproute.model.costs.table import CostTable
from taproute.model.model import Model


@dataclass(frozen=True)
class Draw:
    """All that answers need of a state, without its latent costs and factors."""

    seconds: Floats
    """[interval, cost]"""
    sigma: Floats
    """[component]"""
    coefficients: Floats
    """[interval, station, term]"""
    baseline: Floats
    """[term]"""
    parameters: dict[str, float]
    """As `Model.parameters` gives them."""

    def table(self, model: Model) -> CostTable:
        """The cost table at this draw."""
        return model.build_table(self.seconds, self.sigma, self.parameters)
