"""Looking things up by name, however the name was typed. Nothing is ever guessed."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from taproute.tables.values import folded


@dataclass(frozen=True)
class Names:
    exact: Mapping[str, int]
    shared: Iterable[str] = ()
    """Names that several things have, and so that find nothing."""
    prefixes: Sequence[str] = ()
    suffixes: Sequence[str] = ()

    @cached_property
    def _by_key(self) -> dict[str, int | None]:
        found: dict[str, int | None] = dict.fromkeys(map(folded, self.shared))
        for name, position in self.exact.items():
            if found.setdefault(folded(name), position) != position:
                found[folded(name)] = None
        return found

    def stripping(self, prefixes: Sequence[str], suffixes: Sequence[str]) -> "Names":
        """These are tried only on a name that is not found as it stands."""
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
        return None

    def knows(self, name: str) -> bool:
        return self(name) is not None

    def is_ambiguous(self, name: str) -> bool:
        return self._by_key.get(folded(name), 0) is None
