"""The command line's part of the public surface: commands, their arguments and their flags."""

import typer.main
from taproute.cli import app

from tests.compatibility.entries import child, plain


def command_entries():
    """Yields the name and facts of each command, argument and flag."""
    yield from _entries("command taproute", typer.main.get_command(app))


def _entries(name, command):
    yield name, {"is": "command"}
    position = 0
    for parameter in command.params:
        facts = _value_facts(parameter)
        if parameter.param_type_name == "argument":
            # A user types an argument in its place, and never its name.
            position += 1
            yield child(name, f"argument {position}"), {"is": "argument"} | facts
            continue
        sort = "switch" if parameter.is_flag else "flag with a value"
        spellings = [*parameter.opts, *parameter.secondary_opts]
        yield child(name, max(parameter.opts, key=len)), {"is": sort, "spelt": spellings} | facts
    for subcommand_name, subcommand in getattr(command, "commands", {}).items():
        yield from _entries(child(name, subcommand_name), subcommand)


def _value_facts(parameter):
    facts = {"required": True} if parameter.required else {"default": plain(parameter.default)}
    if parameter.multiple or parameter.nargs == -1:
        facts["repeatable"] = True
    return facts
