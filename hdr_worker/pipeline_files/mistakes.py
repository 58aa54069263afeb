"""Say what is wrong in a pipeline file in the file's own terms: the table, the key and the fix."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from hdr_worker.pipeline_files.classic_options import ClassicOptions
from hdr_worker.pipeline_files.schema import Check, Column, FieldSpec, Grid, Pipeline

LOADER_KEYS = frozenset({"reference_image", "allowed", "towns", "cell", "languages"})
"""Parts of the schema that come from other files and are never written in the TOML."""

_TABLES: dict[str, type[BaseModel]] = {
    "field": FieldSpec,
    "table": Grid,
    "column": Column,
    "check": Check,
    "classic": ClassicOptions,
}
_EXAMPLES = {
    "box": "four fractions, such as box = [0.7, 0.3, 0.95, 0.4]",
    "aspect": "two numbers, such as aspect = [2.0, 2.6]",
    "sum": 'a list of field names, such as sum = ["net", "tax"]',
    "min": "a number, or a date such as 2020-01-31",
    "max": "a number, or a date such as 2030-12-31",
    "values": 'the name of a file with one value a line, such as values = "codes.txt"',
    "field": "a [[field]] table, in double brackets, for each field",
    "check": "a [[check]] table, in double brackets, for each check",
    "table": "a [[table]], in double brackets, for each table",
    "column": "a [[table.column]], in double brackets, for each column from the left",
    "span": "the left and the right edge as fractions, such as span = [0.25, 0.4]",
    "rows": "the number of rows to read, from 1 to 500, such as rows = 12",
    "back": 'a list of phrases, such as back = ["endorse here"]',
    "line_pattern": r"a regular expression in single quotes, or a list of them, such as line_pattern = 'T(\d+)T'",
    "classic": "a [classic] table",
}


def suggest(word: str, known: Iterable[str]) -> str:
    """Return a sentence with the nearest known word, or with all of them when none is near."""
    choices = list(known)
    if near := get_close_matches(word.lower(), choices, n=1):
        return f'Did you mean "{near[0]}"?'
    return f"Choose from {', '.join(choices)}."


def explain(error: ValidationError, document: dict[str, Any]) -> list[str]:
    """Return one sentence for each key that is wrong."""
    sentences: dict[str, str] = {}
    for detail in error.errors():
        place, table, key = _locate(detail["loc"], document)
        # A list whose only table is faulty is also reported as too short, which would mislead.
        if key not in _TABLES or not sentences:
            sentences.setdefault(place, _sentence(detail, table, key))
    return [f"{place}: {sentence}" if place else sentence for place, sentence in sentences.items()]


def _locate(path: tuple[int | str, ...], document: dict[str, Any]) -> tuple[str, type[BaseModel], str]:
    """Return the place in words, the table's schema and the key, which is empty for a whole table."""
    words: list[str] = []
    table: type[BaseModel] = Pipeline
    while len(path) > 1 and path[0] in _TABLES:
        section, table = str(path[0]), _TABLES[str(path[0])]
        if isinstance(index := path[1], int):
            entry = document[section][index]
            name = entry.get("name") if isinstance(entry, dict) else None
            header = "table.column" if section == "column" else section
            words.append(f'{section} "{name}"' if name else f"[[{header}]] number {index + 1}")
            document, path = entry, path[2:]
        else:
            words, path = [f"[{section}]"], path[1:]
    key = str(path[0]) if path else ""
    return ", ".join([*words, f'key "{key}"'] if key else words), table, key


def _keys(table: type[BaseModel]) -> list[str]:
    keys = [info.alias or name for name, info in table.model_fields.items() if name not in LOADER_KEYS]
    return [*keys, "extends"] if table is Pipeline else keys  # the loader resolves it before validation


def _sentence(detail: ErrorDetails, table: type[BaseModel], key: str) -> str:
    kind, given = detail["type"], detail["input"]
    if kind == "extra_forbidden":
        if issubclass(table, FieldSpec) and key == "rows":
            return "belongs to a table. Move it under the [[table]] line, above the first column."
        if key in ("column", "columns"):
            return "write a [[table.column]] for each column, below its [[table]]."
        if table is Grid and key in _keys(Column):
            return "belongs to a column. Move it under a [[table.column]] line."
        if table is not Pipeline and key in _keys(Pipeline):
            return "belongs to the whole pipeline. Move it above the first table."
        if not issubclass(table, FieldSpec) and key in _keys(FieldSpec):
            return "belongs to a field. Move it under a [[field]] line."
        return f"no such key. {suggest(key, _keys(table))}"
    if kind == "value_error":
        return f"{detail['ctx']['error']}."
    if kind == "literal_error":
        expected = str(detail["ctx"]["expected"])
        near = get_close_matches(str(given).lower(), re.findall(r"'([^']*)'", expected), n=1)
        return f"{given!r} is not one of {expected}." + (f' Did you mean "{near[0]}"?' if near else "")
    if key in _EXAMPLES:
        return f"write {_EXAMPLES[key]}."
    if kind == "missing":
        return f"missing. Add a line {key} = ..."
    if kind == "string_type":
        return f'{given!r} is not text. Write it in quotes: {key} = "...".'
    return f"{detail['msg'].replace('Input should', 'it should')}, not {given!r}."
