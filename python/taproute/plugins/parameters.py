"""Numbers that a plugin wants learned from the trips."""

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
    """A number with a normal prior on a scale where it is unbounded."""

    scale: Scale
    prior: Normal
    floor: float = 0
    """On the log scale, the prior is on the log of the excess over this."""
    judged: bool = True
    """False if the trips settle only its joint effect with others. The verdict then ignores it."""

    def natural(self, unbounded: float) -> float:
        if self.scale == "logit":
            return float(np.exp(-np.logaddexp(0, -unbounded)))
        return float(self.floor + np.exp(unbounded) if self.scale == "log" else unbounded)

    def unbounded(self, natural: float) -> float:
        if self.scale == "logit":
            return math.log(natural / (1 - natural))
        return math.log(natural - self.floor) if self.scale == "log" else natural


class Learnable(Pluggable):
    """A plugin whose numeric options can be learned. It is then called with each value in turn."""

    learn: tuple[str, ...] | dict[str, Normal] = ()
    """Options to learn: a list, each then centred on its given value, or a table of priors."""

    def parameters(self) -> dict[str, Parameter]:
        """Options that are always learned."""
        return {}

    @classmethod
    def _scale_of(cls, option: str) -> Scale:
        bounds = cls.model_fields[option].metadata
        from_zero = any(0 in (getattr(b, "gt", None), getattr(b, "ge", None)) for b in bounds)
        to_one = any(1 in (getattr(b, "lt", None), getattr(b, "le", None)) for b in bounds)
        return ("logit" if to_one else "log") if from_zero else "linear"

    def _learned(self) -> dict[str, Parameter]:
        found = dict(self.parameters())
        for option in self.learn:
            vague = Parameter(self._scale_of(option), Normal(mean=0, sd=1))
            prior = (
                self.learn[option]
                if isinstance(self.learn, dict)
                else Normal(mean=vague.unbounded(getattr(self, option)), sd=1)
            )
            found[option] = Parameter(vague.scale, prior)
        return found

    @model_validator(mode="after")
    def _learns_numbers(self) -> Self:
        fields = type(self).model_fields
        numbers = [name for name, field in fields.items() if field.annotation is float]
        for option in (*self.learn, *self.parameters()):
            if option not in numbers:
                problem = f"{option!r} is not a real-valued option of {self.kind!r}."
                raise key_error("learn", f"{problem} {suggest(option, numbers)}".rstrip())
        try:
            self._learned()
        except (ValueError, ZeroDivisionError):
            problem = "an option to learn is at the end of its range. Start it inside the range."
            raise key_error("learn", problem) from None
        return self


def _children(value: Any) -> Mapping[Any, Any]:
    if isinstance(value, Section | dict):
        return dict(value)
    return dict(enumerate(value)) if isinstance(value, tuple) else {}


def plugins_within(value: Any, key: str = "") -> Iterator[tuple[str, Pluggable]]:
    """Every plugin in a section, however deep, with its dotted key."""
    if isinstance(value, Pluggable):
        yield key, value
    for name, child in _children(value).items():
        yield from plugins_within(child, f"{key}.{name}".lstrip("."))


def learned_within(section: Section) -> dict[str, Parameter]:
    """Every option to learn, by its dotted key."""
    return {
        f"{key}.{option}": parameter
        for key, plugin in plugins_within(section)
        if isinstance(plugin, Learnable)
        for option, parameter in plugin._learned().items()
    }


def with_values(plugin: Plugin, key: str, values: Mapping[str, float]) -> Plugin:
    """A copy whose learned options have these values, given by dotted key."""

    def updated(value: Any, key: str) -> Any:
        if not any(name.startswith(f"{key}.") for name in values):
            return values.get(key, value)
        own = {name: updated(child, f"{key}.{name}") for name, child in _children(value).items()}
        return tuple(own.values()) if isinstance(value, tuple) else value.model_copy(update=own)

    return updated(plugin, key)
