"""Numbers that a plugin wants learned from the trips.

A learned option is known by its *dotted key*, which is its place in the spec, such as
`coefficients.station_kernel.alpha`.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from taproute.errors import suggest
from taproute.plugins.sections import Pluggable, Section, key_error

Scale = Literal["linear", "log", "logit"]
Plugin = TypeVar("Plugin", bound=Pluggable)


class Normal(Section):
    """A normal prior."""

    mean: float
    sd: float = Field(gt=0)


@dataclass(frozen=True)
class Parameter:
    """A number to learn, with a normal prior on a scale where it is unbounded.

    The sampler moves the unbounded value u, and the plugin is given the natural value:

        "linear"   u
        "log"      floor + exp(u)
        "logit"    1 / (1 + exp(-u))
    """

    scale: Scale
    prior: Normal
    """The prior on the unbounded value."""
    floor: float = 0
    """The lower bound of a parameter on the log scale."""
    judged: bool = True
    """False if the trips settle only its joint effect with other parameters. The verdict on
    convergence then ignores it."""

    def natural(self, unbounded: float) -> float:
        """Converts an unbounded value to the one that the plugin is given."""
        if self.scale == "logit":
            return float(np.exp(-np.logaddexp(0, -unbounded)))
        if self.scale == "log":
            return float(self.floor + np.exp(unbounded))
        return float(unbounded)

    def unbounded(self, natural: float) -> float:
        """The inverse of `natural`."""
        if self.scale == "logit":
            return math.log(natural / (1 - natural))
        if self.scale == "log":
            return math.log(natural - self.floor)
        return natural


class Learnable(Pluggable):
    """A plugin whose real-valued options can be learned.

    The plugin needs no code for this. The sampler calls a copy of it that has each value in turn.
    An option bounded below by 0 is learned on the log scale, or on the logit scale if it is also
    bounded above by 1.
    """

    learn: tuple[str, ...] | dict[str, Normal] = ()
    """Options to learn: a list, each then centred on its given value, or a table of priors."""

    def parameters(self) -> dict[str, Parameter]:
        """Returns the options that are always learned, whatever `learn` says, by name."""
        return {}

    @classmethod
    def _option_scale(cls, option: str) -> Scale:
        """The scale on which an option is unbounded, judging by the bounds of its field."""
        lower_bounds = []
        upper_bounds = []
        for constraint in cls.model_fields[option].metadata:
            lower_bounds += [getattr(constraint, "gt", None), getattr(constraint, "ge", None)]
            upper_bounds += [getattr(constraint, "lt", None), getattr(constraint, "le", None)]
        if 0 not in lower_bounds:
            return "linear"
        return "logit" if 1 in upper_bounds else "log"

    def _learned_options(self) -> dict[str, Parameter]:
        """The options of `parameters` and of `learn`. Where both have one, `learn` prevails."""
        learned = dict(self.parameters())
        for option in self.learn:
            scale = self._option_scale(option)
            if isinstance(self.learn, dict):
                prior = self.learn[option]
            else:
                standard = Parameter(scale, Normal(mean=0, sd=1))
                prior = Normal(mean=standard.unbounded(getattr(self, option)), sd=1)
            learned[option] = Parameter(scale, prior)
        return learned

    @model_validator(mode="after")
    def _learns_numbers(self) -> Self:
        fields = type(self).model_fields
        real_options = [name for name, field in fields.items() if field.annotation is float]
        for option in (*self.learn, *self.parameters()):
            if option not in real_options:
                problem = f"{option!r} is not a real-valued option of {self.kind!r}."
                raise key_error("learn", f"{problem} {suggest(option, real_options)}".rstrip())
        try:
            self._learned_options()
        except (ValueError, ZeroDivisionError):
            problem = "an option to learn is at the end of its range. Start it inside the range."
            raise key_error("learn", problem) from None
        return self


def _children(value: Any) -> Mapping[Any, Any]:
    """What a section, a table or a tuple holds, by key or position. Other values hold nothing."""
    if isinstance(value, Section | dict):
        return dict(value)
    if isinstance(value, tuple):
        return dict(enumerate(value))
    return {}


def plugins_within(value: Any, key: str = "") -> Iterator[tuple[str, Pluggable]]:
    """Every plugin in a section, however deep, with its dotted key."""
    if isinstance(value, Pluggable):
        yield key, value
    for name, child in _children(value).items():
        yield from plugins_within(child, f"{key}.{name}".lstrip("."))


def learned_within(section: Section) -> dict[str, Parameter]:
    """Every option to learn in a section, by its dotted key."""
    learned = {}
    for key, plugin in plugins_within(section):
        if isinstance(plugin, Learnable):
            for option, parameter in plugin._learned_options().items():
                learned[f"{key}.{option}"] = parameter
    return learned


def with_values(plugin: Plugin, key: str, values: Mapping[str, float]) -> Plugin:
    """A copy of the plugin at `key`, whose learned options have these values, by dotted key."""
    return _substitute(plugin, key, values)


def _substitute(value: Any, key: str, values: Mapping[str, float]) -> Any:
    holds_learned_option = any(name.startswith(f"{key}.") for name in values)
    if not holds_learned_option:
        return values.get(key, value)
    children = {
        name: _substitute(child, f"{key}.{name}", values)
        for name, child in _children(value).items()
    }
    if isinstance(value, tuple):
        return tuple(children.values())
    return value.model_copy(update=children)
