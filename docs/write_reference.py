"""Writes reference.md from the spec's models. `make format` runs it, and a test checks it."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_jsonable_python
from taproute.answers.scenarios.changes import Changes
from taproute.plugins.registry import HOOKS, registry
from taproute.plugins.sections import Pluggable
from taproute.spec.kinds import summary_line
from taproute.spec.spec import Spec

REFERENCE = Path(__file__).with_name("reference.md")
INTRODUCTION = """# Spec reference

Generated from the models by `docs/write_reference.py`; do not edit. Defaults are the classes' own,
and a [preset](spec.md#presets) may set others."""
BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def heading_of(hook: str) -> str:
    return hook.removeprefix("taproute_").replace("_", " ").capitalize()


def section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(section_in, getattr(annotation, "__args__", ()))), None)


def rows(section: type[BaseModel], prefix: str = "", skipped: Any = ()) -> Iterator[str]:
    for name, field in section.model_fields.items():
        inner, about = section_in(field.annotation), " ".join((field.description or "").split())
        if name == "kind" or name in skipped:
            continue
        is_named = getattr(field.annotation, "__origin__", None) is dict and inner
        key = f"{prefix}{name}{'.NAME' if is_named else ''}"
        if inner and not issubclass(inner, Pluggable) and inner.__name__ != "Normal":
            yield from rows(inner, f"{key}.")
            continue
        limits = [
            f"{sign} {getattr(own, bound):g}"
            for own in field.metadata
            for bound, sign in BOUNDS.items()
            if getattr(own, bound, None) is not None
        ]
        if inner and issubclass(inner, Pluggable):
            heading = heading_of(inner.hook).lower()
            limits = [f"[{heading}](#{heading.replace(' ', '-')})"]
        elif inner and name != "learn":
            limits = ["`{ mean, sd }`"]
        elif str(field.annotation).startswith("typing.Literal"):
            limits = [f"`{value}`" for value in field.annotation.__args__]
        default = (
            None
            if field.is_required() or inner
            else to_jsonable_python(field.get_default(call_default_factory=True))
        )
        shown = (
            "required"
            if field.is_required()
            else ""
            if default in (None, [], {})
            else f"`{json.dumps(default)}`"
        )
        yield f"| `{key}` | {shown} | {', '.join(limits)} | {about} |"


def table(lines: Iterator[str]) -> list[str]:
    found = list(lines)
    return (
        ["\n".join(["| key | default | values | meaning |", "|---|---|---|---|", *found])]
        if found
        else []
    )


def reference() -> str:
    parts = [INTRODUCTION, "## Sections", *table(rows(Spec))]
    for hook in HOOKS:
        offers = [offer for offer in registry().offers(hook) if offer.origin == "taproute"]
        seam = next(own for own in offers[0].plugin_class.__mro__ if "hook" in vars(own))
        parts += [f"## {heading_of(hook)}", summary_line(seam), *table(rows(seam))]
        for offer in offers:
            parts += [f"**`{offer.kind}`**: {summary_line(offer.plugin_class)}"]
            parts += table(rows(offer.plugin_class, skipped=seam.model_fields))
    return "\n\n".join([*parts, "## Scenario files", *table(rows(Changes))]) + "\n"


if __name__ == "__main__":
    REFERENCE.write_text(reference(), "utf-8")
