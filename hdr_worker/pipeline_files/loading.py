"""Load a pipeline from its TOML file, with the reference image and the value lists that it names."""

import os
from pathlib import Path

from pydantic import ValidationError

from hdr_worker.bundled import bundled_folder
from hdr_worker.choices import FIGURE_FORMATS
from hdr_worker.errors import HdrError, UsageError
from hdr_worker.pipeline_files.extending import Content, extended
from hdr_worker.pipeline_files.languages import load_language
from hdr_worker.pipeline_files.mistakes import LOADER_KEYS, explain, suggest
from hdr_worker.pipeline_files.older_files import upgraded
from hdr_worker.pipeline_files.patterns import matches_no_digits
from hdr_worker.pipeline_files.schema import AS_WRITTEN, Check, FieldSpec, Pipeline
from hdr_worker.pipeline_files.tables import spelt_out
from hdr_worker.pipeline_files.text_files import read_file
from hdr_worker.pipeline_files.toml_files import read_toml
from hdr_worker.pipeline_files.value_lists import read_values

__all__ = ["Check", "FieldSpec", "Pipeline", "builtin_pipelines", "find_pipeline", "load_pipeline", "unpack_pipeline"]

_BUILTIN = bundled_folder("pipelines")
_LONGEST_CHAIN = 20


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
    chain = _chain(path, [])
    try:
        pipeline = _validated(chain[path], path)
    except ValidationError as error:
        mistakes = explain(error, chain[path])
        raise UsageError("\n".join(f"{_origin(mistake, chain)}: {mistake}" for mistake in mistakes)) from None
    _refuse_hopeless_patterns(pipeline, path)
    fields = tuple(_with_language(_with_allowed_values(field, path), path) for field in pipeline.fields)
    image = None if pipeline.reference is None else _read_reference(pipeline.reference, path)
    return upgraded(pipeline.model_copy(update={"fields": fields, "reference_image": image}), stored=False)


def unpack_pipeline(data: bytes) -> Pipeline:
    """Return the pipeline that `Pipeline.pack` wrote."""
    try:
        return upgraded(Pipeline.model_validate_json(data), stored=True)
    except ValidationError as error:
        raise UsageError(
            f"The stored pipeline cannot be read ({error.errors()[0]['msg']}). "
            "Run the same version of hdr on every machine, then queue the pages again with `hdr reprocess`."
        ) from None


def _chain(path: Path, extending: list[Path]) -> dict[Path, Content]:
    """Return the content of the file and of each that it extends, with all that each inherits; the file itself last."""
    own = {"name": path.stem, **read_toml(path)}
    if (name := own.pop("extends", None)) is None:
        return {path: own}
    way = [*extending, path]
    try:
        if not isinstance(name, str) or not name:
            raise UsageError('write the name of one shipped pipeline or file in quotes, such as extends = "cheque-us".')
        named = find_pipeline(name)
        base = path.parent / named
        read_file(base)
        if os.path.realpath(base) in map(os.path.realpath, way):
            circle = " extends ".join(one.name for one in (*way, base))
            raise UsageError(f"the files go in a circle: {circle}. Remove extends from one of them.")
        if len(way) >= _LONGEST_CHAIN:
            raise UsageError(f"more than {_LONGEST_CHAIN} files extend each other. Join some of them.")
    except UsageError as error:
        raise UsageError(f'{path}: key "extends": {error}') from None
    chain = _chain(base, way)
    try:
        return chain | {path: extended(chain[base], named.parent, own)}
    except UsageError as error:
        raise UsageError(f"{path}: {error}") from None


def _validated(content: Content, path: Path) -> Pipeline:
    written = Pipeline.model_validate(content, context=AS_WRITTEN)
    _refuse_loader_keys(written, path)
    return Pipeline.model_validate(spelt_out(written))


def _origin(mistake: str, chain: dict[Path, Content]) -> Path:
    """Return the first file of the chain that has the mistake. The others only inherit it."""
    for path, content in chain.items():
        try:
            _validated(content, path)
        except ValidationError as error:
            if mistake in explain(error, content):
                break
    return path


def _refuse_loader_keys(pipeline: Pipeline, path: Path) -> None:
    for table in (pipeline, *pipeline.fields, *(column for grid in pipeline.tables for column in grid.columns)):
        for key in LOADER_KEYS & table.model_fields_set:
            remedy = 'Did you mean "cells"?' if key == "cell" else 'Name a file with "reference" or "values".'
            raise UsageError(f'{path}: key "{key}": no such key. {remedy}')


def _refuse_hopeless_patterns(pipeline: Pipeline, path: Path) -> None:
    named = {field.pattern: field.name for field in pipeline.fields[::-1] if field.format in FIGURE_FORMATS}
    for pattern, name in named.items():
        if pattern and matches_no_digits(pattern):
            raise UsageError(
                f'{path}: field "{name}", key "pattern": it is held against digits alone, and can never match them. '
                'Leave out its letters and signs, or write format = "text".'
            )


def _read_reference(name: str, path: Path) -> bytes:
    from hdr_worker.scans import open_scan  # Only a pipeline with a reference pays for the decoders.

    try:
        image = read_file(path.parent / name)
        with open_scan(image, name) as scan:
            scan.page(1, longest_side=256)
    except HdrError as error:
        raise UsageError(f'{path}: key "reference": {error}') from None
    return image


def _with_language(field: FieldSpec, path: Path) -> FieldSpec:
    if not (field.words or (field.beside and field.format == "date")):
        return field
    try:
        languages = tuple(load_language(name, path.parent) for name in field.language_names or ("english",))
        return field.model_copy(update={"languages": languages})
    except UsageError as error:
        raise UsageError(f'{path}: field "{field.name}", key "language": {error}') from None


def _with_allowed_values(field: FieldSpec, path: Path) -> FieldSpec:
    if field.values is None:
        return field
    try:
        listed = read_values(field, path.parent / field.values)
        towns = tuple(sorted(entry for entry in listed.items() if entry[1])) if field.find == "search" else ()
        return field.model_copy(update={"allowed": frozenset(listed), "towns": towns or None})
    except UsageError as error:
        raise UsageError(f'{path}: field "{field.name}", key "values": {error}') from None
