"""Finds plugins, built-ins included, and maps each `kind` to its class."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.metadata import entry_points, version
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeVar

import pluggy

from taproute.errors import InputError, suggest
from taproute.plugins import hooks

if TYPE_CHECKING:
    from taproute.plugins.sections import Pluggable

Registered = TypeVar("Registered")
HOOKS = tuple(name for name in vars(hooks) if name.startswith("taproute_"))
_BUILT_INS = (
    "taproute.builtins.blocks",
    "taproute.builtins.choice_models",
    "taproute.builtins.coefficient_structures",
    "taproute.builtins.costs",
    "taproute.builtins.evidence",
    "taproute.builtins.kernels",
    "taproute.builtins.laws",
    "taproute.builtins.samplers",
    "taproute.builtins.utility_terms",
    "taproute.builtins.variance_structures",
)


@dataclass(frozen=True)
class Offer:
    hook: str
    kind: str
    plugin_class: type[Pluggable]
    origin: str
    """The distribution, or else the module that registered it."""
    version: str | None


class Registry:
    def __init__(self) -> None:
        self.manager = pluggy.PluginManager(hooks.PROJECT)
        self.manager.add_hookspecs(hooks)
        self._offers: dict[int, list[Offer]] = {}
        self.failures: list[str] = []
        own_version = version(hooks.PROJECT)
        for name in _BUILT_INS:
            self.add(import_module(name), hooks.PROJECT, own_version)
        for entry in sorted(entry_points(group=hooks.PROJECT), key=lambda entry: entry.value):
            origin, release = (
                (entry.dist.name, entry.dist.version) if entry.dist else (entry.name, None)
            )
            try:
                self.add(entry.load(), origin, release)
            except (Exception, SystemExit) as error:  # It must not stop models that do not use it.
                problem = error if isinstance(error, InputError) else repr(error)
                self.failures.append(
                    f"The plugin {origin} ({entry.value}) failed to load: {problem}"
                )

    def add(self, plugin: object, origin: str, release: str | None = None) -> None:
        if self.manager.is_registered(plugin):
            return
        try:
            self.manager.register(plugin, f"{origin} {id(plugin)}")
            self._offers[id(plugin)] = [
                _checked(Offer(hook, _kind_of(offered), offered, origin, release))
                for hook, offered in self._classes_of(plugin, origin)
            ]
        except BaseException:
            self.remove(plugin)
            raise

    def remove(self, plugin: object) -> None:
        self._offers.pop(id(plugin), None)
        if self.manager.is_registered(plugin):
            self.manager.unregister(plugin)

    def _classes_of(self, plugin: object, origin: str) -> list[tuple[str, Any]]:
        callers = self.manager.get_hookcallers(plugin) or []
        unmarked = {hook for hook in HOOKS if hasattr(plugin, hook)} - {c.name for c in callers}
        for hook in sorted(unmarked):
            raise InputError(f"{origin}: {hook} is not marked. Put @hookimpl above it.")
        found = []
        for caller in callers:
            if caller.name not in HOOKS:
                hint = suggest(caller.name, HOOKS)
                raise InputError(f"{origin}: {caller.name} is not a hook. {hint}")
            for own in (own for own in caller.get_hookimpls() if own.plugin is plugin):
                offered = own.function()
                if not isinstance(offered, list | tuple):
                    raise InputError(
                        f"{origin}: {caller.name} gave {offered!r}. Return a list of classes."
                    )
                found += [(caller.name, each) for each in offered]
        return found

    def offers(self, hook: str | None = None) -> list[Offer]:
        """In an order that does not depend on how they were loaded."""
        chosen = {
            offer for own in self._offers.values() for offer in own if hook in (None, offer.hook)
        }
        return sorted(
            chosen,
            key=lambda o: (HOOKS.index(o.hook), o.kind, o.origin, o.plugin_class.__qualname__),
        )

    def resolve(self, hook: str, kind: str) -> type[Pluggable]:
        offers = self.offers(hook)
        matching = [offer for offer in offers if offer.kind == kind]
        if not matching:
            hint = suggest(kind, {offer.kind for offer in offers})
            raise InputError(" ".join([f"unknown kind {kind!r}.", hint, *self.failures]))
        if len({offer.plugin_class for offer in matching}) > 1:
            providers = " and ".join(offer.origin for offer in matching)
            raise InputError(f"the kind {kind!r} is offered by {providers}. Remove all but one.")
        return matching[0].plugin_class


def _kind_of(offered: Any) -> Any:
    return getattr(getattr(offered, "model_fields", {}).get("kind"), "default", None)


def _checked(offer: Offer) -> Offer:
    name = f"{offer.origin}: {getattr(offer.plugin_class, '__name__', offer.plugin_class)}"
    if (
        not inspect.isclass(offer.plugin_class)
        or getattr(offer.plugin_class, "hook", None) != offer.hook
    ):
        raise InputError(
            f"{name} does not belong to {offer.hook}. Subclass that hook's base class."
        )
    if not isinstance(offer.kind, str):
        raise InputError(f'{name} has no kind. Add the line: kind: Literal["mine"] = "mine"')
    if missing := sorted(getattr(offer.plugin_class, "__abstractmethods__", ())):
        raise InputError(f"{name} lacks the method {missing[0]}. Add it.")
    return offer


@cache
def registry() -> Registry:
    """The registry, filled on first use."""
    return Registry()


_OF_CLASS: dict[tuple[str, str], object] = {}


def register(plugin: Registered) -> Registered:
    """Adds a plugin class, or a module or object whose hooks are marked with `hookimpl`.

    It works as a class decorator. A class defined again, as in a notebook, replaces its elder.
    """
    provider: object = plugin
    if inspect.isclass(plugin) and (hook := getattr(plugin, "hook", None)):
        unregister(plugin)
        provider = ModuleType(plugin.__name__)
        setattr(provider, hook, hooks.hookimpl(lambda: [plugin]))
        _OF_CLASS[plugin.__module__, plugin.__qualname__] = provider
    module = inspect.getmodule(plugin)
    registry().add(
        provider, module.__name__ if module else getattr(plugin, "__module__", "a script")
    )
    return plugin


def unregister(plugin: object) -> None:
    """Removes what `register` added."""
    if inspect.isclass(plugin):
        plugin = _OF_CLASS.pop((plugin.__module__, plugin.__qualname__), plugin)
    registry().remove(plugin)


@contextmanager
def registered(plugin_class: type[Pluggable]) -> Iterator[None]:
    """For a while, unless it is on offer already."""
    if any(offer.plugin_class is plugin_class for offer in registry().offers()):
        yield
        return
    try:
        register(plugin_class)
        yield
    finally:
        unregister(plugin_class)
