"""Giving several commands the same long list of options, which Typer can only read from a signature."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any

Command = Callable[..., None]


def with_options(command: Command, group: Mapping[str, Any], gather: Callable[..., Any], *, first: bool) -> Command:
    """The command gets `gather` of their values as its first argument. `first` lists them before its own in --help."""

    @functools.wraps(command)
    def grouped(**options: Any) -> None:
        gathered = gather(**{name: options.pop(name) for name in group})
        command(gathered, **options)

    _, *own = inspect.signature(command).parameters.values()
    shared = [
        inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD, default=None, annotation=option)
        for name, option in group.items()
    ]
    parameters = [*shared, *own] if first else [*own, *shared]
    grouped.__signature__ = inspect.Signature(sorted(parameters, key=lambda one: one.default is not one.empty))  # type: ignore[attr-defined]
    grouped.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return grouped
