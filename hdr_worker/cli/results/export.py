"""`hdr export`: one row a cheque or form, for a spreadsheet or another program."""

import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated

import typer

from hdr_worker.choices import ExportFormat
from hdr_worker.cli import filters
from hdr_worker.cli.output.terminal import say, until_the_reader_leaves
from hdr_worker.cli.startup import connected
from hdr_worker.errors import HdrError, UsageError
from hdr_worker.text import counted, first_line

if TYPE_CHECKING:
    from hdr_worker.store.finding.queries import Filters


@filters.with_field_filters
def export(
    chosen: "Filters",
    output: Annotated[
        ExportFormat | None,
        typer.Option("--format", help="JSON is one object a line.  [default: as --out ends, or csv]"),
    ] = None,
    out: Annotated[Path | None, typer.Option("--out", metavar="FILE", help="Write here, and not to stdout.")] = None,
    columns: Annotated[
        list[str] | None, typer.Option("--columns", metavar="A,B", help="Only these columns, in this order.")
    ] = None,
    table: Annotated[
        str | None,
        typer.Option("--table", metavar="NAME|N", help="Give this table of a form row by row, as on the paper."),
    ] = None,
    guesses: Annotated[bool, typer.Option("--guesses", help="Also give the values that await review.")] = False,
    bom: Annotated[bool, typer.Option("--bom", help="CSV: start with the mark by which Excel knows UTF-8.")] = False,
    decimal: Annotated[str, typer.Option("--decimal", metavar="MARK", help="CSV: a point or a comma.")] = ".",
    separator: Annotated[
        str | None,
        typer.Option("--separator", metavar="SIGN", help="CSV: , ; | or tab.  [default: , or with a decimal comma ;]"),
    ] = None,
) -> None:
    """Write one row a cheque or form, as CSV, a workbook or JSON.

    The filters choose the items that have a matching field. A field that awaits review is left empty.
    """
    from hdr_worker.cli.results.no_match import why_nothing_matches
    from hdr_worker.store.queue.progress import count_unread
    from hdr_worker.store.reports.spreadsheets import Layout, export_items

    suffix = out.suffix.lower().removeprefix(".").replace("jsonl", "json") if out else ""
    output = output or (ExportFormat(suffix) if suffix in tuple(ExportFormat) else ExportFormat.CSV)
    if output is ExportFormat.XLSX and out is None and sys.stdout.isatty():
        raise UsageError("A workbook cannot be shown here. Add --out FILE.xlsx.")
    layout = Layout(output, columns or (), guesses, bom, separator, decimal, table=table)
    with until_the_reader_leaves(), connected() as (_, database), database.snapshot() as connection:
        unread = count_unread(connection, chosen)
        with _opened(out) as file:
            items, in_review = export_items(connection, chosen, layout, file)
        if not items:
            say(why_nothing_matches(connection, chosen))
        elif out is not None:
            say(f"Wrote {counted(items, 'item')} to {out}.")
        if in_review:
            shown = "guesses stand among the values" if guesses else "those fields are empty"
            say(f"Review is not finished for {counted(in_review, 'item')}, so {shown}.")
        if waiting := unread["pending"] + unread["running"]:
            say(f"It lacks {counted(waiting, 'page')} still to be read.")
        if unread["failed"]:
            say(f"It lacks {counted(unread['failed'], 'page')} that failed; `hdr status` says why.")


@contextmanager
def _opened(out: Path | None) -> Iterator[IO[bytes]]:
    """An export that fails leaves the file as it was."""
    if out is None:
        yield sys.stdout.buffer
        return
    is_plain = out.is_file() or not out.exists()  # and not a pipe or a device
    target = out.resolve()
    temporary = target.with_name(f".{secrets.token_hex(4)}.part") if is_plain else out
    try:
        with temporary.open("wb") as file:
            if out.is_file():
                temporary.chmod(out.stat().st_mode)
            yield file
        if is_plain:
            temporary.replace(target)
    except OSError as fault:
        raise HdrError(
            f"{out} cannot be written ({first_line(fault)}). Check the folder, and its free space."
        ) from None
    finally:
        if is_plain and temporary.exists():
            temporary.unlink()
