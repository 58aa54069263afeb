"""`--help` in the user's words. Typer would add Python's types and every number's bounds."""

import re
from typing import Any

from typer.core import TyperGroup

_TYPE = re.compile(r" <(?:list\[)?([^<>\]]*)\]?>")
_BOUNDS = r"(?:[\d.]+<=?)?x[<>]=?[\d.]+"
_BOUNDS_IN_NOTE = re.compile(rf"; {_BOUNDS}|(?<=\[){_BOUNDS}; |\s*\[{_BOUNDS}\]")


class PlainHelp(TyperGroup):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        _reword(self)


def _reword(command: Any) -> None:
    for parameter in command.params:
        _reword_parameter(parameter)
    for subcommand in getattr(command, "commands", {}).values():
        _reword(subcommand)


def _reword_parameter(parameter: Any) -> None:
    record, usage = parameter.get_help_record, parameter.get_usage_pieces

    def in_words(kind: re.Match[str]) -> str:
        if "|" in kind[1]:
            return f" {kind[1]}"
        if parameter.param_type_name == "argument":
            return ""
        return " N" if kind[1].startswith(("int", "float")) else " FILE" if "path" in kind[1].lower() else " TEXT"

    def plain_record(context: Any) -> tuple[str, str] | None:
        found = record(context)
        return (_TYPE.sub(in_words, found[0]), _BOUNDS_IN_NOTE.sub("", found[1])) if found else None

    parameter.get_help_record = plain_record
    parameter.get_usage_pieces = lambda context: [re.sub("[{}]", "", piece) for piece in usage(context)]
