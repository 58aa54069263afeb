"""Load a pipeline from its TOML file, with the reference image and the value lists that it names."""

import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from hdr_worker.bundled import bundled_folder
from hdr_worker.errors import HdrError, UsageError
from hdr_worker.recognition.pipelines.mistakes import LOADER_KEYS, explain, suggest
from hdr_worker.recognition.pipelines.schema import AS_WRITTEN, Check, FieldSpec, Pipeline
from hdr_worker.recognition.pipelines.tables import spelt_out
from hdr_worker.recognition.pipelines.text_files import read_file, read_text
from hdr_worker.recognition.pipelines.value_lists import read_values

__all__ = ["Check", "FieldSpec", "Pipeline", "builtin_pipelines", "find_pipeline", "load_pipeline", "unpack_pipeline"]

_BUILTIN = bundled_folder("pipelines")


def builtin_pipelines() -> list[str]:
    return sorted(path.stem for path in _BUILTIN.glob("*.toml"))


def find_pipeline(name_or_path: str | Path) -> Path:
    """Return the file of a shipped pipeline's name, or the path itself."""
    name, path = str(name_or_path), Path(name_or_path)
    if name in builtin_pipelines():
        return _BUILTIN / f"{name}.toml"
    if path.suffix or len(path.parts) > 1:
        return path
    raise UsageError(f'No pipeline is named "{name}". {suggest(name, builtin_pipelines())} Or name a .toml file.')


def load_pipeline(name_or_path: str | Path) -> Pipeline:
    path = find_pipeline(name_or_path)
    document = {"name": path.stem, **_parse_toml(path)}
    try:
        written = Pipeline.model_validate(document, context=AS_WRITTEN)
        _refuse_loader_keys(written, path)
        pipeline = Pipeline.model_validate(spelt_out(written))
    except ValidationError as error:
        raise UsageError("\n".join(f"{path}: {mistake}" for mistake in explain(error, document))) from None
    fields = tuple(_with_allowed_values(field, path) for field in pipeline.fields)
    image = None if pipeline.reference is None else _read_reference(pipeline.reference, path)
    return pipeline.model_copy(update={"fields": fields, "reference_image": image})


def unpack_pipeline(data: bytes) -> Pipeline:
    """Return the pipeline that `Pipeline.pack` wrote."""
    try:
        return Pipeline.model_validate_json(data)
    except ValidationError as error:
        raise UsageError(
            f"The stored pipeline cannot be read ({error.errors()[0]['msg']}). "
            "Run the same version of hdr on every machine, then queue the pages again with `hdr reprocess`."
        ) from None


def _refuse_loader_keys(pipeline: Pipeline, path: Path) -> None:
    for table in (pipeline, *pipeline.fields, *(column for grid in pipeline.tables for column in grid.columns)):
        for key in LOADER_KEYS & table.model_fields_set:
            remedy = 'Did you mean "cells"?' if key == "cell" else 'Name a file with "reference" or "values".'
            raise UsageError(f'{path}: key "{key}": no such key. {remedy}')


def _parse_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        if any(quote in text for quote in "\u201c\u201d\u2018\u2019"):
            fix = "Use straight quotes, not the curly ones of a word processor."
        elif "\u00a0" in text:
            fix = "Replace the no-break spaces with plain ones."
        elif "\\" in text:
            fix = "Put text that holds a backslash in single quotes, such as pattern = '\\d+'."
        else:
            fix = 'Write each key once a table, as key = value, with text in quotes: format = "amount".'
        raise UsageError(f"{path} is not valid TOML: {error}. {fix}") from None
    except (ValueError, RecursionError):
        raise UsageError(f"{path} holds a number too long or brackets too deep to read. Shorten that line.") from None


def _read_reference(name: str, path: Path) -> bytes:
    from hdr_worker.scans import open_scan  # Only a pipeline with a reference pays for the decoders.

    try:
        image = read_file(path.parent / name)
        with open_scan(image, name) as scan:
            scan.page(1, longest_side=256)
    except HdrError as error:
        raise UsageError(f'{path}: key "reference": {error}') from None
    return image


def _with_allowed_values(field: FieldSpec, path: Path) -> FieldSpec:
    if field.values is None:
        return field
    try:
        return field.model_copy(update={"allowed": read_values(field, path.parent / field.values)})
    except UsageError as error:
        raise UsageError(f'{path}: field "{field.name}", key "values": {error}') from None
