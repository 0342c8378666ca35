"""Pydantic's validation errors, reworded with the file and the key path."""

import reprlib

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from taproute.plugins.sections import KEY_ERROR
from taproute.spec.layers import FROM_PYTHON, Layer


def render(error: ValidationError, layers: list[Layer]) -> str:
    return "\n".join(_line(detail, layers) for detail in error.errors())


def _line(detail: ErrorDetails, layers: list[Layer]) -> str:
    keys, value = detail["loc"], reprlib.repr(detail["input"])
    if detail["type"] == KEY_ERROR:
        keys, problem = (*keys, detail["ctx"]["key"]), detail["msg"]
    elif detail["type"] == "missing":
        problem = "missing. Add it."
    elif detail["type"] in ("model_type", "dict_type"):
        problem = f"{value} will not do: write a table of keys and values here."
    else:
        reason = detail["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        problem = f"{value} will not do: {reason.rstrip('.')}."
    return f"{source_of(keys, layers)}: {'.'.join(map(str, keys))}: {problem}"


def source_of(keys: tuple[str | int, ...], layers: list[Layer]) -> str:
    """The topmost file that sets these keys, or else the user's own."""
    written = [x for x in reversed(layers) if x.content or x.source != FROM_PYTHON]
    return next((x for x in written if x.depth_of(keys) == len(keys)), written[0]).source
