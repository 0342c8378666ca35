"""The JSON Schema of a spec file, given the plugins that are installed."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from taproute.plugins.registry import registry
from taproute.plugins.sections import Pluggable
from taproute.spec.files import presets
from taproute.spec.kinds import summary_line
from taproute.spec.spec import Spec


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


def spec_schema() -> dict[str, Any]:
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
