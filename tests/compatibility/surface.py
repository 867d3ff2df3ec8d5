"""Lists the names that users' programs rely on. Run it at a release to write released_names.txt."""

import inspect
import sys
from dataclasses import fields, is_dataclass
from importlib import import_module
from pkgutil import walk_packages

from pydantic import BaseModel
from typer.main import get_command

import femrel
from femrel.cli.app import app
from femrel.study.messages import sections


def _parameters(name, function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = "" if parameter.kind is parameter.KEYWORD_ONLY else f"{position}: "
        yield f"python {name}({place}{parameter.name})"


def _python_names():
    for module in ("femrel", "femrel.reliability", "femrel.fitting"):
        for name in import_module(module).__all__:
            thing, name = getattr(import_module(module), name), f"{module}.{name}"
            yield f"python {name}"
            if not inspect.isclass(thing):
                yield from _parameters(name, thing)
            elif not issubclass(thing, BaseModel | Exception):
                yield from _parameters(name, thing)
                for member, value in inspect.getmembers(thing):
                    if not member.startswith("_"):
                        yield f"python {name}.{member}"
                        if inspect.isfunction(value):
                            yield from _parameters(f"{name}.{member}", value)


def _flags(command, name):
    yield f"command {name}"
    for parameter in command.params:
        yield from (f"command {name} {flag}" for flag in parameter.opts if flag.startswith("-"))
    for word, inner in getattr(command, "commands", {}).items():
        yield from _flags(inner, f"{name} {word}")


def _study_keys():
    for heading, section in sections():
        yield from (f"study [{heading}] {key.alias or name}" for name, key in section.model_fields.items())


def _result_keys():
    for module in walk_packages(femrel.__path__, "femrel."):
        if module.name.endswith("results"):
            for kind in vars(import_module(module.name)).values():
                if is_dataclass(kind) and kind.__module__ == module.name:
                    stored = (key.name for key in fields(kind) if key.metadata.get("stored", True))
                    yield from (f"result {kind.__name__}.{name}" for name in stored)


def names():
    return {*_python_names(), *_flags(get_command(app), "femrel"), *_study_keys(), *_result_keys()}


if __name__ == "__main__":
    sys.stdout.writelines(f"{name}\n" for name in sorted(names()))
