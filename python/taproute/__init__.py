"""Routes, costs and link flows, with uncertainty, from metro fare-card trips.

The names in `__all__`, here and in `plugins`, `plots` and `testing`, are the public API.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from taproute.answers.what_if import Scenario
    from taproute.batches.batching import batch
    from taproute.errors import InputError
    from taproute.results.run import Run, load
    from taproute.spec.spec import Spec
    from taproute.workflows.assigning import assign
    from taproute.workflows.checking import check
    from taproute.workflows.demonstrating import demo
    from taproute.workflows.describing import list_plugins, schema
    from taproute.workflows.evaluating import compare, evaluate
    from taproute.workflows.fitting import fit
    from taproute.workflows.flow_questions import flows, revenue, select_link
    from taproute.workflows.initialising import export_network, init
    from taproute.workflows.reporting import report
    from taproute.workflows.route_shares import shares
    from taproute.workflows.scenarios import scenario
    from taproute.workflows.simulating import simulate
    from taproute.workflows.studying import study

__all__ = [
    "InputError",
    "Run",
    "Scenario",
    "Spec",
    "assign",
    "batch",
    "check",
    "compare",
    "demo",
    "evaluate",
    "export_network",
    "fit",
    "flows",
    "init",
    "list_plugins",
    "load",
    "report",
    "revenue",
    "scenario",
    "schema",
    "select_link",
    "shares",
    "simulate",
    "study",
]

# Imported on first use, so that the command line starts quickly.
_HOMES = {
    "InputError": "errors",
    "Run": "results.run",
    "Spec": "spec.spec",
    "Scenario": "answers.what_if",
    "assign": "workflows.assigning",
    "batch": "batches.batching",
    "flows": "workflows.flow_questions",
    "select_link": "workflows.flow_questions",
    "revenue": "workflows.flow_questions",
    "scenario": "workflows.scenarios",
    "report": "workflows.reporting",
    "check": "workflows.checking",
    "compare": "workflows.evaluating",
    "demo": "workflows.demonstrating",
    "evaluate": "workflows.evaluating",
    "export_network": "workflows.initialising",
    "fit": "workflows.fitting",
    "init": "workflows.initialising",
    "list_plugins": "workflows.describing",
    "load": "results.run",
    "schema": "workflows.describing",
    "shares": "workflows.route_shares",
    "simulate": "workflows.simulating",
    "study": "workflows.studying",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("taproute")
    if name in ("plots", "plugins", "testing"):
        return import_module(f"taproute.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'taproute' has no attribute {name!r}")
    return getattr(import_module(f"taproute.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
