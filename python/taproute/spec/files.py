"""Reading spec files in TOML, YAML and JSON, and finding the presets."""

import json
import re
import tomllib
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml

from taproute import limits
from taproute.errors import InputError
from taproute.tables.encodings import as_utf8
from taproute.tables.unpacking import File

_PRESETS = Path(__file__).parent.parent / "presets"


def presets() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_PRESETS.glob("*.toml"))}


def _without_repeats(pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    for key, count in Counter(str(key) for key, _ in pairs).items():
        if count > 1:
            raise ValueError(f"the key {key!r} is given twice")
    return dict(pairs)


class _YamlLoader(yaml.SafeLoader):
    """Refuses repeated keys, and keeps `22:00` and `010` as text. YAML 1.1 reads 1320 and 8."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        _without_repeats([(key.value, None) for key, _ in node.value])
        return super().construct_mapping(node, deep)

    def construct_integer_or_clock(self, node: yaml.ScalarNode) -> int | str:
        return (
            node.value
            if ":" in node.value or re.match(r"0\d", node.value)
            else self.construct_yaml_int(node)
        )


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
    content = b"".join(as_utf8([File(path).content(limits.SPEC_BYTES)], path))
    text = content.decode().replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if (parse := _PARSERS.get(path.suffix.lower())) is None:
        raise InputError(f"{path}: not a spec. Give a file ending in {', '.join(_PARSERS)}.")
    try:
        sections = parse(text)
    except RecursionError:
        raise InputError(
            f"{path}: nested over {limits.SPEC_DEPTH} deep, which is the limit. Flatten it."
        ) from None
    except (ValueError, yaml.YAMLError) as error:
        hint = (
            " In a path, write / in place of \\."
            if "\\" in str(error) or "hex" in str(error)
            else ""
        )
        raise InputError(
            f"{path}: {' '.join(str(error).split())}. Correct the syntax.{hint}"
        ) from None
    if not isinstance(sections, dict):
        raise InputError(f"{path}: expected sections such as data and sampler at the top level.")
    _check_size(sections, path)
    return sections


def _check_size(sections: dict[str, Any], path: Path) -> None:
    """A level at a time, since YAML's aliases can make a small file endless."""
    level, count = [sections], 0
    for _ in range(limits.SPEC_DEPTH):
        nested = [
            own.values() if isinstance(own, dict) else own
            for own in level
            if isinstance(own, dict | list)
        ]
        if (count := count + sum(map(len, nested))) > limits.SPEC_VALUES:
            raise InputError(
                f"{path}: over {limits.SPEC_VALUES:,} values, which is the limit. Shorten it."
            )
        if not (level := [value for values in nested for value in values]):
            return
    raise InputError(
        f"{path}: nested over {limits.SPEC_DEPTH} deep, which is the limit. Flatten it."
    )
