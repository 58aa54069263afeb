"""`hdr pipelines`: list, show, start and check pipeline files."""

import io
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hdr_worker.cli.output.terminal import say
from hdr_worker.errors import InputError, UsageError
from hdr_worker.text import counted, printable

if TYPE_CHECKING:
    from hdr_worker.pipeline_files.loading import FieldSpec, Pipeline
    from hdr_worker.recognition.model import Model

app = typer.Typer(help="List, show, start and check pipeline files.", rich_markup_mode=None)

PipelineArgument = Annotated[str, typer.Argument(metavar="NAME|FILE.toml", help="A shipped pipeline, or your own.")]
PageOption = Annotated[int, typer.Option("--page", min=1, metavar="N", help="The page of the scan.")]
_REFERENCE_SIDE = 2000


@app.callback(invoke_without_command=True)
def _list_by_default(context: typer.Context) -> None:
    if context.invoked_subcommand is None:
        list_pipelines()


@app.command("list")
def list_pipelines() -> None:
    """List the shipped pipelines."""
    from hdr_worker.cli.output.columns import print_columns
    from hdr_worker.pipeline_files.loading import builtin_pipelines, load_pipeline

    rows = [["name", "fields", "description"]]
    for pipeline in map(load_pipeline, builtin_pipelines()):
        fields = ", ".join(f"{spec.name}_1, ..." if spec.find == "all" else spec.name for spec in pipeline.fields)
        rows.append([pipeline.name, fields, pipeline.description])
    print_columns(rows, left=3)


@app.command()
def show(pipeline: PipelineArgument) -> None:
    """Print a pipeline's file, to read or to copy as a start for your own."""
    from hdr_worker.pipeline_files.loading import find_pipeline
    from hdr_worker.pipeline_files.text_files import read_text

    for line in read_text(find_pipeline(pipeline)).rstrip("\n").split("\n"):
        print("\t".join(map(printable, line.split("\t"))))


@app.command()
def start(
    sample: Annotated[Path, typer.Argument(metavar="SAMPLE", help="A straight scan of the form, blank or filled in.")],
    out: Annotated[Path, typer.Option("--out", metavar="FILE.toml", help="The file to write.")] = Path("form.toml"),
    page: PageOption = 1,
) -> None:
    """Start a pipeline file from a sample scan, with the tables, combs, boxes and underlined fields found on it."""
    import numpy as np
    from PIL import Image

    from hdr_worker.drafting.draft import draft_picture, draft_pipeline
    from hdr_worker.drafting.sample import straightened
    from hdr_worker.drafting.suggesting import suggest
    from hdr_worker.drafting.suggestions import Box
    from hdr_worker.scans import open_scan

    if out.suffix != ".toml" or printable(out.name) != out.name:
        raise UsageError(f"--out {out} is not the name of a pipeline file. Give one such as form.toml.")
    reference, picture = out.with_name(f"{out.stem}-reference.png"), out.with_name(f"{out.stem}-boxes.png")
    for path in (out, reference, picture):
        if path.exists():
            raise UsageError(f"{path} exists already. Remove it, or choose another name with --out.")
    with open_scan(sample, str(sample)) as scan:
        sheet = straightened(scan.page(page, longest_side=_REFERENCE_SIDE))
    say("Looking for tables, boxes and their labels. A dense sheet takes half a minute.")
    suggested = suggest(sheet, _model().networks.recognizer)
    grey = Image.fromarray(sheet.pixels)
    grey.thumbnail((_REFERENCE_SIDE, _REFERENCE_SIDE))
    _write(reference, _png(np.asarray(grey)))
    _write(picture, _png(draft_picture(sheet, suggested)))
    _write(out, draft_pipeline(sample.name, reference.name, suggested).encode())
    cells = [one.cells for one in suggested if isinstance(one, Box)]
    plain, tables = cells.count(1), len(suggested) - len(cells)
    found = f"Combs found: {len(cells) - plain}. Plain boxes: {plain}. Tables: {tables}."
    print(printable(f"Wrote {out} and its reference image. {found}"))
    say(f"Look at {picture}, edit {out}, then try it: hdr pipelines check {out} ANOTHER-SCAN")


@app.command()
def check(
    name: PipelineArgument,
    sample: Annotated[
        Path | None, typer.Argument(metavar="SCAN", help="A scan to draw on.  [default: the pipeline's reference]")
    ] = None,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE.png", help="The picture.  [default: NAME-check.png]")
    ] = None,
    page: PageOption = 1,
) -> None:
    """Check a pipeline file, and draw its fields on a page."""
    from hdr_worker.cli.output.columns import print_columns
    from hdr_worker.pipeline_files.loading import find_pipeline, load_pipeline
    from hdr_worker.scans import open_scan

    pipeline = load_pipeline(name)
    reference = find_pipeline(name).parent / pipeline.reference if pipeline.reference else None
    picture = out or Path(f"{Path(name).stem}-check.png")
    if picture.suffix.lower() != ".png" or picture.resolve() in [p.resolve() for p in (sample, reference) if p]:
        raise UsageError(f"The picture cannot be written to {picture}. Give --out a new name that ends in .png.")
    fields, checks = counted(len(pipeline.fields), "field"), counted(len(pipeline.checks), "check")
    print(printable(f"{pipeline.name} is valid: {fields}, {checks}."))
    firsts = [spec for spec in pipeline.fields if not spec.cell or spec.cell.row == 1]
    print_columns([["field", "format", "find", "rules"], *(_describe(spec, pipeline) for spec in firsts)], left=4)
    if (source := sample or reference) is None:
        return

    from hdr_worker.drafting.preview import preview

    with open_scan(source, str(source)) as scan:
        seen = preview(scan, page, pipeline, _model())
    _write(picture, _png(seen.picture))
    if seen.misfit:
        raise InputError(f"{source} does not fit the pipeline {pipeline.name}: {seen.misfit}. Look at {picture}.")
    for remark in seen.remarks:
        say(remark)
    say(f"Drew {counted(seen.fields, 'field')} on {source.name}: {picture}")


def _model() -> "Model":
    from hdr_worker.model_folder import find_model
    from hdr_worker.recognition.model import load_model
    from hdr_worker.settings import load_settings

    return load_model(find_model(), load_settings().line_model)


def _describe(spec: "FieldSpec", pipeline: "Pipeline") -> list[str]:
    shown = {"cells", "optional", "threshold", "lengths", "pattern", "check_digit", "min", "max", "order"}
    shown |= {"places", "signed", "unit", "implied_decimals", "choices", "several", "required", "country"}
    given = spec.model_dump(mode="json", include=shown, by_alias=True, exclude_defaults=True)
    rules = [key if value is True else f"{key} {_either(value)}" for key, value in given.items()]
    if spec.allowed:
        values = sorted(spec.allowed, key=lambda value: (len(value), value))
        rules.append(f"{counted(len(values), 'value')} from {values[0]} to {values[-1]}")
    if spec.cell:
        return [f"{spec.name} to _{pipeline.tables[spec.cell.table - 1].rows}", spec.format, "table", ", ".join(rules)]
    return [spec.name, spec.format, spec.find, ", ".join(rules)]


def _either(value: object) -> str:
    return " or ".join(map(str, value)) if isinstance(value, list) else str(value)


def _png(pixels: Any) -> bytes:
    from PIL import Image

    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "PNG")
    return file.getvalue()


def _write(path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise UsageError(f"{path} cannot be written: {error.strerror}. Choose another place with --out.") from None
