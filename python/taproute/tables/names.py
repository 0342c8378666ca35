"""Looking things up by name, however the name was typed. A name that could mean two finds none."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from taproute.tables.loose_names import loose_keys
from taproute.tables.values import folded


@dataclass(frozen=True)
class Names:
    """Called with a name, it gives the index of the thing so named, or None."""

    exact: Mapping[str, int]
    """The index for each name, as it is properly spelt."""
    shared: Iterable[str] = ()
    """Names that several things have, and so that find nothing."""
    prefixes: Sequence[str] = ()
    suffixes: Sequence[str] = ()
    loose: bool = False
    """Whether a name that is not found is then tried under its `loose_keys`."""

    @cached_property
    def _by_key(self) -> dict[str, int | None]:
        """The index for each folded name, or None where several things fold alike."""
        indices: dict[str, int | None] = dict.fromkeys(map(folded, self.shared))
        for name, index in self.exact.items():
            key = folded(name)
            if key not in indices:
                indices[key] = index
            elif indices[key] != index:
                indices[key] = None
        return indices

    @cached_property
    def _by_loose_key(self) -> list[dict[str, int | None]]:
        """Like `_by_key`, for each of the loose keys."""
        tiers: list[dict[str, int | None]] = [{} for _ in loose_keys("")]
        named = [*self.exact.items(), *((name, None) for name in self.shared)]
        for name, index in named:
            for indices, key in zip(tiers, loose_keys(self._stripped(name)), strict=True):
                indices[key] = index if indices.get(key, index) == index else None
        return tiers

    def _stripped(self, name: str) -> str:
        for prefix in self.prefixes:
            name = name.removeprefix(prefix)
        for suffix in self.suffixes:
            name = name.removesuffix(suffix)
        return name

    def loosely(self, loose: bool = True) -> "Names":
        return replace(self, loose=loose)

    def stripping(self, prefixes: Sequence[str], suffixes: Sequence[str]) -> "Names":
        """A copy that tries taking these off a name, if it is not found as it stands."""
        return replace(self, prefixes=prefixes, suffixes=suffixes)

    def __call__(self, name: str) -> int | None:
        if name in self.exact:
            return self.exact[name]
        key = folded(name)
        for prefix in ("", *self.prefixes):
            for suffix in ("", *self.suffixes):
                bare = key.removeprefix(folded(prefix)).removesuffix(folded(suffix))
                if bare in self._by_key:
                    return self._by_key[bare]
        if self.loose:
            for indices, key in zip(
                self._by_loose_key, loose_keys(self._stripped(name)), strict=True
            ):
                if key and key in indices:
                    return indices[key]
        return None

    def knows(self, name: str) -> bool:
        return self(name) is not None

    def is_ambiguous(self, name: str) -> bool:
        """Whether the name could mean several things."""
        key = folded(name)
        return key in self._by_key and self._by_key[key] is None
