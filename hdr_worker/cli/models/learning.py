"""`hdr learn`, and the parts of `hdr train` that build or adapt a learned model."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from hdr_worker.cli import options
from hdr_worker.cli.output.terminal import say
from hdr_worker.cli.startup import connected, start
from hdr_worker.errors import UsageError

if TYPE_CHECKING:
    from hdr_worker.training.learning.lessons import Lesson

OutOption = Annotated[Path, typer.Option("--out", metavar="DIR", help="The model folder to write.")]
LabelsOption = Annotated[
    Path | None, typer.Option("--labels", metavar="LABELS.csv", help="Learn from these scans and their right values.")
]


def learn(
    out: OutOption,
    labels: LabelsOption = None,
    pipeline: options.PipelineOption = options.DEFAULT_PIPELINE,
    model: options.ModelOption = None,
) -> None:
    """Make a better model from confirmed fields, with no training."""
    improve(out, labels, pipeline, model, effort=0)


def improve(out: Path, labels: Path | None, pipeline: str, model: str | None, effort: float) -> None:
    """Learn from a labels file, or else from the stored corrections."""
    if effort:
        _require_training_extra()
    settings = start()
    from hdr_worker.store.model_cache import choose_model_folder
    from hdr_worker.training.learning import course
    from hdr_worker.training.learning.lessons import from_labels

    lessons = from_labels(labels, pipeline) if labels else _confirmed_lessons()
    with _new_model_folder(out):
        report = course.learn(lessons, choose_model_folder(settings, model), settings.line_model, out, effort, say)
    print(f"Fields learnt from: {report.matched}; left out, as their digits match no boxes: {report.unmatched}")
    print(f"New kNN references: {report.references}")
    print(f"Held-out fields before: {report.before}")
    print(f"Held-out fields after:  {report.after}")
    if report.after.worse_than(report.before):
        say(f"Warning: the new model in {out} is worse on the held-out fields. Keep the one you have.")
    else:
        say(f"Wrote the model. Try it with --model {out}, or make it the default with: hdr model use {out}")


def rebuild(
    data: Path | None, model: str | None, out: Path, calibration: list[Path], pipeline: str, effort: float
) -> None:
    """Train on the data sets, if they are given; then fit the confidence to the labelled scans, if those are."""
    if data:
        _require_training_extra()
    settings = start()
    from hdr_worker.model_folder import find_model, pack_model, unpack_model
    from hdr_worker.training.learning.calibrating import calibrate
    from hdr_worker.training.learning.lessons import from_labels, readable

    lessons = readable([lesson for path in calibration for lesson in from_labels(path, pipeline)], say)
    with _new_model_folder(out):
        if data:
            from hdr_worker.training.learned import rebuilding

            rebuilding.rebuild(data, find_model(model) if model else None, out, effort, say)
        else:
            unpack_model(pack_model(find_model(model)), out)
        if lessons:
            calibrate(lessons, out, settings.line_model, afresh=True)
    say(f"Wrote the model. Read with it by adding --model {out}")


def rebuild_code_line(data: Path, model: str | None, out: Path, effort: float) -> None:
    _require_training_extra()
    from hdr_worker.training.code_line.training import train_code_line

    _add_network(lambda work: train_code_line(data, work, effort, say), model, out)


def rebuild_small_recognizer(data: Path, model: str | None, out: Path, effort: float) -> None:
    _require_training_extra()
    from hdr_worker.training.small_recognizer.training import train_small_recognizer

    _add_network(lambda work: train_small_recognizer(data, work, effort, say), model, out)


def rebuild_layout(data: Path, model: str | None, out: Path, effort: float) -> None:
    _require_training_extra()
    from hdr_worker.training.layout.training import train_layout

    _add_network(lambda work: train_layout(data, work, effort, say), model, out)


def rebuild_marks(data: Path, model: str | None, out: Path, effort: float) -> None:
    _require_training_extra()
    from hdr_worker.training.marks.training import train_marks

    _add_network(lambda work: train_marks(data, work, effort, say), model, out)


def _add_network(write_network: Callable[[Path], None], model: str | None, out: Path) -> None:
    """Write a copy of the model that has a network of its own in place of a shipped one."""
    start()
    from hdr_worker.model_folder import find_model, pack_model, unpack_model

    base = pack_model(find_model(model))
    with _new_model_folder(out), TemporaryDirectory() as work:
        if any(out.iterdir()):
            raise UsageError(f"{out} holds other files. Choose a new folder for --out.")
        write_network(Path(work))
        unpack_model(base, out)
        for network in Path(work).iterdir():
            shutil.copyfile(network, out / network.name)
    say(f"Wrote the model. Read with it by adding --model {out}")


def _confirmed_lessons() -> list["Lesson"]:
    from hdr_worker.pipeline_files.loading import unpack_pipeline
    from hdr_worker.store.finding.confirmed import confirmed_pages
    from hdr_worker.store.storage import open_storage
    from hdr_worker.training.labels import NOTHING
    from hdr_worker.training.learning.lessons import Lesson

    with connected() as (settings, database):
        storage = open_storage(settings, database)
        return [
            Lesson(
                page.source,
                page.page,
                partial(storage.fetch, page.sha256, many_pages=page.page_count > 1),
                unpack_pipeline(page.pipeline),
                {name: value or NOTHING for name, value in page.values.items()},
                page.boxes,
                page.item,
                page.page_count,
            )
            for page in confirmed_pages(database)
            if page.has_scan
        ]


def _require_training_extra() -> None:
    if not all(find_spec(name) for name in ("torch", "onnx", "skimage")):
        raise UsageError('Training needs PyTorch. Install the extra: pip install ".[train]". `hdr learn` needs none.')


@contextmanager
def _new_model_folder(out: Path) -> Iterator[None]:
    from hdr_worker.model_folder import MANIFEST

    if (out / MANIFEST).exists():
        raise UsageError(f"{out} already holds a model. Choose a new folder for --out, so that none is lost.")
    try:
        out.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        where = error.filename or out
        raise UsageError(
            f"{where} cannot be written: {error.strerror}. Free some space, or choose another --out."
        ) from None
