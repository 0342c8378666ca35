"""Reading spec files in TOML, YAML and JSON, and finding the presets."""

import json
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml

from taproute.errors import InputError
from taproute.tables import decode, read_bytes

_PRESETS = Path(__file__).parent.parent / "specs"


def presets() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_PRESETS.glob("*.toml"))}


def _without_repeats(pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    keys = [key for key, _ in pairs]
    for key in keys:
        if keys.count(key) > 1:
            raise ValueError(f"the key {key!r} is given twice")
    return dict(pairs)


class _YamlLoader(yaml.SafeLoader):
    """Refuses repeated keys, and keeps `22:00` as text where YAML 1.1 reads 1320."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        _without_repeats([(key.value, None) for key, _ in node.value])
        return super().construct_mapping(node, deep)

    def construct_integer_or_clock(self, node: yaml.ScalarNode) -> int | str:
        return node.value if ":" in node.value else self.construct_yaml_int(node)


_YamlLoader.add_constructor("tag:yaml.org,2002:int", _YamlLoader.construct_integer_or_clock)


def _parse_yaml(text: str) -> Any:
    return yaml.load(text, _YamlLoader)


def _parse_json(text: str) -> Any:
    return json.loads(text, object_pairs_hook=_without_repeats)


_PARSERS: dict[str, Callable[[str], Any]] = {
    ".toml": tomllib.loads,
    ".yaml": _parse_yaml,
    ".yml": _parse_yaml,
    ".json": _parse_json,
}


def read_spec_file(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path), path)
    if (parse := _PARSERS.get(path.suffix.lower())) is None:
        raise InputError(f"{path}: not a spec. Give a file ending in {', '.join(_PARSERS)}.")
    try:
        content = parse(text)
    except (ValueError, yaml.YAMLError) as error:
        raise InputError(f"{path}: {' '.join(str(error).split())}. Correct the syntax.") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: expected sections such as data and sampler at the top level.")
    return content
