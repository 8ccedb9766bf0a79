"""The names that programs rely on, a line each. Run this file to print them for `tests/data/released-names.txt`.

A line holds one fact, so that a later release may add names and the recorded lines all stay true.
"""

import argparse
import dataclasses
import inspect
import re

from crisisroads.engine import api
from crisisroads.engine.entry.arguments import build_parser
from crisisroads.spec import layers
from crisisroads.spec.analyses import RESULT_KINDS
from crisisroads.spec.exports import OPTIONS
from places import ROOT


def signature_names(name, function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is parameter.VAR_KEYWORD:
            yield f"python {name} takes options"
            continue
        if parameter.kind is not parameter.KEYWORD_ONLY:
            yield f"python {name} argument {position} {parameter.name}"
        if parameter.kind is not parameter.POSITIONAL_ONLY:
            yield f"python {name} keyword {parameter.name}"
        if parameter.default is not parameter.empty:
            yield f"python {name} default {parameter.name} {parameter.default!r}"


def python_names():
    yield from (f"python __all__ {name}" for name in api.__all__)
    for name in (*api.__all__, "ImportOptions", "MarkOptions"):
        item = getattr(api, name)
        if not inspect.isclass(item):
            yield from signature_names(name, item)
        elif issubclass(item, Exception):
            yield from (f"python {name} is a {base.__name__}" for base in item.__mro__[:-2])
        elif item is api.Result:
            yield from (f"python Result.{field.name}" for field in dataclasses.fields(item) if field.name != "analysis")
            yield from (*signature_names("Result.load", item.load), *signature_names("Result.save", item.save))
        else:
            yield from signature_names(name, item)
            for member, value in vars(item).items():
                if inspect.isfunction(value) and not member.startswith("_"):
                    yield from signature_names(f"{name}.{member}", value)
                elif isinstance(value, property):
                    yield f"python {name}.{member}"
    yield from (f"python export option {field.name}" for field in OPTIONS)
    for analysis in RESULT_KINDS.values():
        for field in analysis.parameters:
            yield f"python run {analysis.name} option {field.name} default {field.default!r}"


def command_names(parser):
    positional = [action for action in parser._actions if not action.option_strings]
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from command_names(command)
        elif action in positional:
            yield f"command {parser.prog} argument {positional.index(action)} {action.dest}"
        else:
            words = action.choices or (action.metavar.split("|") if "|" in (action.metavar or "") else ())
            for flag in action.option_strings:
                yield f"command {parser.prog} {flag} {'switch' if action.nargs == 0 else 'value'}"
                yield from (f"command {parser.prog} {flag} choice {word}" for word in words)


def layer_names():
    plan = (layers.ROADS, layers.OSM_PLACES, layers.POPULATION, *layers.MARKS.values())
    for owner, declared in {"plan": plan, **{name: kind.outputs for name, kind in RESULT_KINDS.items()}}.items():
        for layer in declared:
            yield f"layer {owner} {layer.name} geometry {layer.geometry}"
            for field in layer.fields:
                yield f"layer {owner} {layer.name} field {field.name} {field.kind}"
                yield from (f"layer {owner} {layer.name} field {field.name} choice {word}" for word in field.choices)


def source_names():
    """Settings, project properties and environment variables, as the source spells them, and the `make` targets."""
    for path in (*(ROOT / "plugin").rglob("*.py"), *(ROOT / "tools").glob("*.*")):
        text = path.read_text(encoding="utf-8")
        yield from (f"variable {name}" for name in re.findall(r"\bCRISISROADS_[A-Z_]+", text))
        if path.is_relative_to(ROOT / "plugin"):
            yield from (f"setting {name}" for name in re.findall(r'"(crisisroads/[a-z_]+)', text))
            yield from (f"entry {name}" for name in re.findall(r'\("crisisroads", "([a-z_]+)"\)', text))
    makefile = (ROOT / "Makefile").read_text(encoding="utf-8")
    yield from (f"make {name}" for name in re.findall(r"^([a-z-]+):", makefile, re.MULTILINE))


def current_names():
    return sorted({*python_names(), *command_names(build_parser()), *layer_names(), *source_names()})


if __name__ == "__main__":
    print(*current_names(), sep="\n")
