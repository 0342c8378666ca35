"""Everything that a plugin needs. See docs/plugins.md."""

from taproute.errors import InputError
from taproute.plugins.blocks import Block, BlockKind, Move, Posterior, Warmup
from taproute.plugins.choice import ChoiceModel, ChoiceSets, Paths, UtilityTerm
from taproute.plugins.coefficients import Axis, CoefficientStructure, Factors, Kernel
from taproute.plugins.costs import CostComponent, CostDynamics, CostPrior, Walk
from taproute.plugins.hooks import hookimpl
from taproute.plugins.parameters import Normal, Parameter
from taproute.plugins.registry import register, unregister
from taproute.plugins.travel_time import TravelTimeLaw, Variances, VarianceStructure

__all__ = [
    "Axis",
    "Block",
    "BlockKind",
    "ChoiceModel",
    "ChoiceSets",
    "CoefficientStructure",
    "CostComponent",
    "CostDynamics",
    "CostPrior",
    "Factors",
    "InputError",
    "Kernel",
    "Move",
    "Normal",
    "Parameter",
    "Paths",
    "Posterior",
    "TravelTimeLaw",
    "UtilityTerm",
    "VarianceStructure",
    "Variances",
    "Walk",
    "Warmup",
    "hookimpl",
    "register",
    "unregister",
]
