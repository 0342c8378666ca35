"""The part of the public surface that files use: spec keys, kinds, presets and scenario keys."""

import inspect
import json
from types import UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

import taproute
from pydantic import BaseModel
from taproute.plugins.registry import HOOKS, registry

from tests.compatibility.entries import child, plain

_LIMITS = ("gt", "ge", "lt", "le", "min_length", "max_length")


def spec_entries():
    """Yields the name and facts of everything that a spec or a scenario file may say."""
    yield from _section_entries("spec", taproute.Spec)
    # These keys say how to read the file, so they are not among the model's fields.
    file_keys = taproute.schema()["properties"]
    for key in sorted(set(file_keys) - set(taproute.Spec.model_fields)):
        yield child("spec", key), {"is": "key"}
    for preset in file_keys["extends"]["anyOf"][0]["enum"]:
        if preset is not False:
            yield f"preset {preset}", {"is": "preset"}
    for hook in HOOKS:
        yield f"hook {hook}", {"is": "hook"}
        for offer in registry().offers(hook):
            if offer.origin == "taproute":
                yield from _section_entries(child(f"hook {hook}", offer.kind), offer.plugin_class)
    yield from _section_entries("scenario", _scenario_file_class())


def field_facts(field):
    """What a pydantic field accepts, within what limits, and its default."""
    facts = {"is": "key", "accepts": sorted(set(_accepted(field.annotation)))}
    limits = _limits(field.metadata)
    for annotation in _nested(field.annotation):
        if get_origin(annotation) is Annotated:
            limits |= _limits(annotation.__metadata__)
    if limits:
        facts["limits"] = limits
    if field.is_required():
        facts["required"] = True
    else:
        default = field.get_default(call_default_factory=True)
        if not _is_section(type(default)):  # A section's defaults are listed key by key.
            facts["default"] = plain(default)
    return facts


def _scenario_file_class():
    """Finds it by a key, as its module is not public and may differ between releases."""
    assert taproute.scenario  # The first use imports the class.
    sections = taproute.Spec.__base__.__subclasses__()
    (changes,) = [section for section in sections if "close_link" in section.model_fields]
    return changes


def _section_entries(name, section):
    yield name, {"is": "table"}
    yield from _key_entries(name, section)


def _key_entries(owner, section):
    for key, field in section.model_fields.items():
        name = child(owner, field.alias or key)
        yield name, field_facts(field)
        for annotation in _nested(field.annotation):
            if _is_section(annotation):
                yield from _key_entries(name, annotation)


def _is_model(annotation):
    is_class = inspect.isclass(annotation) and get_origin(annotation) is None
    return is_class and issubclass(annotation, BaseModel)


def _is_section(annotation):
    """True for a table with fixed keys. The keys of a seam are listed with each of its kinds."""
    return _is_model(annotation) and not hasattr(annotation, "hook")


def _nested(annotation):
    """Yields an annotation and all those inside it."""
    yield annotation
    for argument in get_args(annotation):
        yield from _nested(argument)


def _limits(constraints):
    limits = {}
    for constraint in constraints:
        limits |= _limits(getattr(constraint, "metadata", ()))
        for name in _LIMITS:
            if getattr(constraint, name, None) is not None:
                limits[name] = getattr(constraint, name)
    return limits


def _accepted(annotation):
    """Words for each form of value that an annotation allows. Literal values are given as JSON."""
    origin = get_origin(annotation)
    arguments = [argument for argument in get_args(annotation) if argument is not ...]
    if origin is Literal:
        return [json.dumps(value) for value in arguments]
    if origin is Annotated:
        return _accepted(arguments[0])
    if origin in (Union, UnionType):
        return _accepted_by_any(arguments)
    if origin in (tuple, list):
        return [f"list of {form}" for form in _accepted_by_any(arguments)]
    if origin is dict:
        return [f"table of {form}" for form in _accepted(arguments[1])]
    if _is_model(annotation):
        return [getattr(annotation, "hook", "table")]
    if annotation is float:
        return ["float", "int"]
    return [annotation.__name__]


def _accepted_by_any(annotations):
    return [form for annotation in annotations for form in _accepted(annotation)]
