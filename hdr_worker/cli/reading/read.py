"""`hdr read`: read now, in this process, with no queue or database."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hdr_worker.cli import options
from hdr_worker.cli.output.terminal import say
from hdr_worker.cli.startup import start
from hdr_worker.errors import UsageError
from hdr_worker.text import counted, first_line

if TYPE_CHECKING:
    from hdr_worker.recognition.results import PageReading
    from hdr_worker.scans import Scan

_OVERLAY_SIDE = 1600


def read(
    paths: options.PathsArgument,
    pipeline: options.PipelineOption = options.DEFAULT_PIPELINE,
    policy: options.PolicyOption = options.DEFAULT_POLICY,
    classifier: options.ClassifierOption = None,
    model: options.ModelOption = None,
    as_json: options.JsonOption = False,
    overlay: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write each page here, with what was read drawn on it.")
    ] = None,
) -> None:
    """Read scans now and print the result, storing nothing."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # a page is too small for threads to pay
    start()
    from hdr_worker.intake.walk import walk
    from hdr_worker.reading import Reader

    reader = Reader(pipeline, policy, classifier, model)
    overlays = None if overlay is None else _Overlays(overlay)
    failed = False

    def readings() -> Iterator["PageReading"]:
        nonlocal failed
        for reading, scan in reader.pages(walk(paths)):
            if reading.error:
                failed = True
                say(reading.error)
            elif overlays and scan and not overlays.wrote(reading.source):
                overlays.write(reading, scan)
            yield reading

    if as_json:
        for reading in readings():
            print(json.dumps(reading.to_dict()), flush=True)
    else:
        from hdr_worker.cli.output.tables import FIELD_COLUMNS, print_table

        print_table(FIELD_COLUMNS, (row for reading in readings() for row in _rows(reading)), measured=100)
    if overlays and overlays.written:
        say(f"Wrote {counted(len(overlays.written), 'overlay')} to {overlay}.")
    raise typer.Exit(int(failed))


def _rows(reading: "PageReading") -> list[dict[str, Any]]:
    place = {"source": reading.source, "page": reading.page}
    if not reading.fields:
        return [place | ({"status": "failed"} if reading.error else {"reason": "No number was found."})]
    return [place | vars(field) | {"field": field.name} for field in reading.fields]


class _Overlays:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.written: set[str] = set()

    def wrote(self, source: str) -> bool:
        """The folder may lie among the scans; an overlay gets no overlay."""
        return os.path.realpath(source) in self.written

    def write(self, reading: "PageReading", scan: "Scan") -> None:
        from PIL import Image

        from hdr_worker.drawing import draw_overlay

        picture = draw_overlay(scan.page(reading.page, colour=True, longest_side=_OVERLAY_SIDE), reading.fields)
        stem = Path(reading.source).stem.encode()[:180].decode(errors="ignore")
        stem += f"-page{reading.page}" if scan.page_count > 1 else ""
        path, number = self._folder / f"{stem}.overlay.png", 1
        while self.wrote(str(path)):  # scans of one name from two folders
            number += 1
            path = self._folder / f"{stem}-{number}.overlay.png"
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            Image.fromarray(picture).save(path, compress_level=1)
        except OSError as fault:
            raise UsageError(
                f"{path} cannot be written ({first_line(fault)}). Give --overlay another folder."
            ) from None
        self.written.add(os.path.realpath(path))
