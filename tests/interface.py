"""The public interface as data. At a release: python -m tests.interface > tests/stored/vN/interface/pinned.json"""

import dataclasses
import inspect
import json
import typing

import click

import rfmodel
from rfmodel.cli.app import app


def arguments(function):
    """Name, kind and default of each, in order."""
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters]


def members(kind):
    """The public ones: a method with its arguments, anything else with none."""
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    names = sorted(name for name in {*vars(kind), *fields} if not name.startswith("_"))
    methods = {name: value for name in names if inspect.isfunction(value := vars(kind).get(name))}
    return {name: arguments(methods[name]) if name in methods else [] for name in names}


def classes():
    """Those exported, and those that the exported functions hand out."""
    exported = [getattr(rfmodel, name) for name in rfmodel.__all__]
    functions = (rfmodel.verify, rfmodel.zero_gm_bias, rfmodel.ztc_bias, rfmodel.substrate_resistance)
    returned = [typing.get_type_hints(function)["return"] for function in functions]
    held = [typing.get_args(hint)[0] for hint in typing.get_type_hints(returned[0]).values() if typing.get_args(hint)]
    return [kind for kind in (*exported, *returned, *held) if inspect.isclass(kind)]


def command_line(command):
    """Each flag or positional argument, with what it takes."""
    described = {}
    positions = iter(range(len(command.params)))
    for parameter in command.params:
        takes = {
            "required": parameter.required,
            "values": 0 if getattr(parameter, "is_flag", False) else parameter.nargs,
            "choices": list(getattr(parameter.type, "choices", [])),
        }
        is_argument = isinstance(parameter, click.Argument)
        flags = [f"argument {next(positions)}"] if is_argument else [*parameter.opts, *parameter.secondary_opts]
        described |= dict.fromkeys(flags, takes)
    return described


def described():
    functions = {name: value for name in rfmodel.__all__ if inspect.isfunction(value := getattr(rfmodel, name))}
    return {
        "names": list(rfmodel.__all__),
        "functions": {name: arguments(function) for name, function in functions.items()},
        "classes": {kind.__name__: members(kind) for kind in classes()},
        "commands": {name: command_line(command) for name, command in app.commands.items()},
    }


if __name__ == "__main__":
    print(json.dumps(described(), indent=1))  # noqa: T201
