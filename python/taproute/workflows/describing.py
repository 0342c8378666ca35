"""`plugins` and `schema`: what a spec may say, given the plugins that are installed."""

import inspect
from typing import Any

import polars as pl
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from taproute.plugins.options import Pluggable
from taproute.plugins.parameters import plugins_within
from taproute.plugins.registry import registry
from taproute.spec.files import presets
from taproute.spec.spec import Spec


def summary_line(described: type) -> str:
    return " ".join(inspect.cleandoc(described.__doc__ or "").split("\n\n")[0].split())


def list_plugins() -> pl.DataFrame:
    """A row for each kind: its `seam`, `options`, `origin`, `version` and `summary`."""
    rows = [
        (
            offer.hook.removeprefix("taproute_"),
            offer.kind,
            [name for name in offer.plugin_class.model_fields if name != "kind"],
            offer.origin,
            offer.version,
            summary_line(offer.plugin_class),
        )
        for offer in registry().offers()
    ]
    columns = dict.fromkeys(["seam", "kind", "options", "origin", "version", "summary"], pl.String)
    return pl.DataFrame(rows, columns | {"options": pl.List(pl.String)}, orient="row")


def plugin_failures() -> list[str]:
    return registry().failures


def plugins_used(spec: Spec) -> dict[str, dict[str, Any]]:
    """For each origin, its version and the kinds that the spec takes from it."""
    used, found = {type(plugin) for _, plugin in plugins_within(spec)}, dict[str, dict[str, Any]]()
    for offer in (offer for offer in registry().offers() if offer.plugin_class in used):
        found.setdefault(offer.origin, {"version": offer.version, "kinds": []})["kinds"].append(
            offer.kind
        )
    return found


class _WithKinds(GenerateJsonSchema):
    """Describes a seam as any of its kinds. No key is required, as a spec may inherit it."""

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        section = schema["cls"]
        if issubclass(section, Pluggable) and "hook" in vars(section):
            return {"x-hook": section.hook, "description": summary_line(section)}
        described = super().model_schema(schema)
        described.pop("required", None)
        return described


def _allowing_removal(table: dict[str, Any]) -> None:
    table["additionalProperties"] = {"anyOf": [table["additionalProperties"], {"const": False}]}


def schema() -> dict[str, Any]:
    """JSON Schema for a spec file, with every installed plugin's options."""
    whole = Spec.model_json_schema(schema_generator=_WithKinds)
    definitions, kinds = whole["$defs"], dict[str, list[dict[str, str]]]()
    for offer in registry().offers():
        name = f"{offer.hook.removeprefix('taproute_')}.{offer.kind}"
        own = offer.plugin_class.model_json_schema(schema_generator=_WithKinds)
        definitions |= own.pop("$defs", {})
        own["properties"]["kind"] = {
            "const": offer.kind,
            "description": summary_line(offer.plugin_class),
        }
        definitions[name] = own
        kinds.setdefault(offer.hook, []).append({"$ref": f"#/$defs/{name}"})
    for definition in (whole, *definitions.values()):
        if hook := definition.pop("x-hook", None):
            definition["anyOf"] = kinds[hook]
        for name, option in definition.get("properties", {}).items():
            if (
                name in ("utility", "evidence", "extra", "log_sigma_of", "sigma", "baseline")
                and "additionalProperties" in option
            ):
                _allowing_removal(option)
    whole["properties"] |= {
        "extends": {
            "description": "A preset, another spec file, or false.",
            "anyOf": [{"enum": [*presets(), False]}, {"type": "string"}],
        },
        "$schema": {"type": "string"},
    }
    return {
        "$schema": GenerateJsonSchema.schema_dialect,
        **whole,
        "description": "A Taproute spec.",
    }
