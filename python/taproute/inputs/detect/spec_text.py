"""Guesses as the text of a spec, each with its reason beside it."""

import json
import os
import re
import textwrap
from pathlib import Path
from typing import Any

from taproute.inputs.detect.guesses import Guesses
from taproute.storage.output import PathLike

_CONTROL = re.compile(r"[\x00-\x1f\x7f]")


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(own)}" for key, own in value.items()) + " }"
    # JSON's texts, numbers and lists are TOML's too.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(_CONTROL.sub(" ", text), 96)]


def spec_text(
    data: Guesses, time: dict[str, Any], time_reason: str, open_questions: list[str]
) -> str:
    lines = [
        "# Written by `taproute init`. Each setting is a guess, with its reason above it.",
        "# Correct what is wrong, then run `taproute check` and `taproute fit` on this file.",
        'extends = "default"',
    ]
    for table in ("", "columns", "filter"):
        keys = [key for key in data.values if key.rpartition(".")[0] == table]
        lines += ["", f"[{f'data.{table}'.rstrip('.')}]"] if keys else []
        for key in keys:
            lines += [
                *_comment(data.reasons[key]),
                f"{key.rpartition('.')[2]} = {_toml(data.values[key])}",
            ]
        lines += [] if table else [f"# {question}" for question in open_questions]
    lines += [
        "",
        "[time]",
        *_comment(time_reason),
        *(f"{key} = {_toml(own)}" for key, own in time.items()),
    ]
    return "\n".join(lines) + "\n"


def nested_settings(values: dict[str, Any]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for key, value in values.items():
        table, _, name = key.rpartition(".")
        (data.setdefault(table, {}) if table else data)[name] = value
    return data


def path_in_spec(path: PathLike, spec: PathLike) -> str:
    """Relative if they lie near each other, so that they can be moved together."""
    absolute = Path(path).expanduser().absolute()
    if absolute.anchor == (home := Path(spec).absolute().parent).anchor:
        relative = Path(os.path.relpath(absolute.parent.resolve() / absolute.name, home.resolve()))
        return (relative if relative.parts.count("..") <= 1 else absolute).as_posix()
    return absolute.as_posix()
