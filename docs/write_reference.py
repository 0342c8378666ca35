"""Writes reference.md from the spec's models. `make format` runs it, and a test checks it."""

import json
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo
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
BOUND_SIGNS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}
TABLE_HEADER = ["| key | default | values | meaning |", "|---|---|---|---|"]

Section = type[BaseModel]


def seam_heading(hook: str) -> str:
    return hook.removeprefix("taproute_").replace("_", " ").capitalize()


def section_in(annotation: Any) -> Section | None:
    """The first section that a type mentions, looking inside unions and containers."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    for argument in getattr(annotation, "__args__", ()):
        section = section_in(argument)
        if section:
            return section
    return None


def describe_default(field: FieldInfo) -> str:
    """The `default` column, which is blank for a section and for an empty default."""
    if field.is_required():
        return "required"
    if section_in(field.annotation):
        return ""
    default = to_jsonable_python(field.get_default(call_default_factory=True))
    if default in (None, [], {}):
        return ""
    return f"`{json.dumps(default)}`"


def describe_values(name: str, field: FieldInfo) -> str:
    """The `values` column: a link to a seam's kinds, a normal prior, the choices or the bounds."""
    subsection = section_in(field.annotation)
    if subsection and issubclass(subsection, Pluggable):
        heading = seam_heading(subsection.hook).lower()
        return f"[{heading}](#{heading.replace(' ', '-')})"
    if subsection and name != "learn":
        return "`{ mean, sd }`"
    if str(field.annotation).startswith("typing.Literal"):
        return ", ".join(f"`{value}`" for value in field.annotation.__args__)
    bounds = []
    for constraint in field.metadata:
        for attribute, sign in BOUND_SIGNS.items():
            bound = getattr(constraint, attribute, None)
            if bound is not None:
                bounds.append(f"{sign} {bound:g}")
    return ", ".join(bounds)


def key_rows(section: Section, prefix: str = "", skipped: Collection[str] = ()) -> Iterator[str]:
    """A table row for each key of a section. A plain subsection's keys get dotted names."""
    for name, field in section.model_fields.items():
        if name == "kind" or name in skipped:
            continue
        key = prefix + name
        subsection = section_in(field.annotation)
        if subsection and getattr(field.annotation, "__origin__", None) is dict:
            key += ".NAME"
        if subsection and not issubclass(subsection, Pluggable) and subsection.__name__ != "Normal":
            yield from key_rows(subsection, f"{key}.")
            continue
        meaning = " ".join((field.description or "").split())
        default = describe_default(field)
        yield f"| `{key}` | {default} | {describe_values(name, field)} | {meaning} |"


def key_table(section: Section, skipped: Collection[str] = ()) -> str:
    """The table of a section's keys, or an empty string if it has none."""
    rows = list(key_rows(section, skipped=skipped))
    return "\n".join(TABLE_HEADER + rows) if rows else ""


def seam_paragraphs(hook: str) -> list[str]:
    """The keys that all of a seam's kinds share, and then each built-in kind with its others."""
    offers = [offer for offer in registry().offers(hook) if offer.origin == "taproute"]
    ancestors = offers[0].plugin_class.__mro__
    base_class = next(ancestor for ancestor in ancestors if "hook" in vars(ancestor))
    paragraphs = [f"## {seam_heading(hook)}", summary_line(base_class), key_table(base_class)]
    for offer in offers:
        paragraphs.append(f"**`{offer.kind}`**: {summary_line(offer.plugin_class)}")
        paragraphs.append(key_table(offer.plugin_class, skipped=base_class.model_fields))
    return paragraphs


def reference() -> str:
    """The whole text of reference.md."""
    paragraphs = [INTRODUCTION, "## Sections", key_table(Spec)]
    for hook in HOOKS:
        paragraphs += seam_paragraphs(hook)
    paragraphs += ["## Scenario files", key_table(Changes)]
    return "\n\n".join(paragraph for paragraph in paragraphs if paragraph) + "\n"


if __name__ == "__main__":
    REFERENCE.write_text(reference(), "utf-8")
