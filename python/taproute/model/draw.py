"""One posterior draw, on the scales that users see."""

from dataclasses import dataclass

from taproute.arrays import Floats
from taproute.model.costs.table import CostTable
from taproute.model.model import Model


@dataclass(frozen=True)
class Draw:
    seconds: Floats
    """[interval, cost]"""
    sigma: Floats
    coefficients: Floats
    """[interval, station, term]"""
    baseline: Floats
    parameters: dict[str, float]

    def table(self, model: Model) -> CostTable:
        return model.table_of(self.seconds, self.sigma, self.parameters)
