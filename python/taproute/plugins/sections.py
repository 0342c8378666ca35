"""Base classes for the sections of a spec."""

from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, ModelWrapValidatorHandler, model_validator
from pydantic_core import PydanticCustomError

from taproute.errors import InputError, suggest
from taproute.plugins.registry import registry

KEY_ERROR = "taproute_key"


def key_error(key: str, problem: str) -> PydanticCustomError:
    """A validation error about one key of the section being validated."""
    return PydanticCustomError(KEY_ERROR, "{problem}", {"key": key, "problem": problem})


class Section(BaseModel):
    """A table of a spec. Unknown keys are errors."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    @classmethod
    def _chosen_class(cls, given: dict[str, Any]) -> type["Section"]:
        return cls

    @model_validator(mode="wrap")
    @classmethod
    def _check_keys(cls, given: Any, handler: ModelWrapValidatorHandler[Self]) -> Any:
        if not isinstance(given, dict):
            return handler(given)
        if (chosen := cls._chosen_class(given)) is not cls:
            return chosen.model_validate(given)
        for key, value in given.items():
            if key not in cls.model_fields:
                raise key_error(str(key), f"unknown key. {suggest(str(key), cls.model_fields)}")
            if isinstance(value, bool) and cls.model_fields[key].annotation in (int, float):
                raise key_error(key, f"{str(value).lower()} is not a number. Give a number.")
        return handler(given)


class Pluggable(Section):
    """A section whose `kind` picks a class from the plugins.

    A direct subclass is a seam and names its `hook`. Its own subclasses are the kinds.
    """

    hook: ClassVar[str]
    kind: str

    @classmethod
    def _chosen_class(cls, given: dict[str, Any]) -> type[Section]:
        if "hook" not in vars(cls):
            return cls
        if "kind" not in given:
            raise key_error("kind", "missing. Add it to say which kind this section is.")
        try:
            return registry().resolve(cls.hook, str(given["kind"]))
        except InputError as error:
            raise key_error("kind", str(error)) from None
