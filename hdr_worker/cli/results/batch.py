"""`hdr batch`: a batch's progress and total, and its balance against the deposit slip."""

import sys
import time
from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from hdr_worker.bounds import LARGEST_PAGE, LONGEST_BATCH
from hdr_worker.cli import filters, options
from hdr_worker.cli.output.terminal import print_labelled, say
from hdr_worker.cli.startup import connected
from hdr_worker.errors import HdrError, ServiceError, UsageError
from hdr_worker.text import counted

if TYPE_CHECKING:
    from hdr_worker.store.database import Connection
    from hdr_worker.store.finding.queries import Filters
    from hdr_worker.store.reports.batches import Batch

app = typer.Typer(help="Follow, total, balance and mend batches.", no_args_is_help=True)
Name = Annotated[str, typer.Argument(metavar="NAME", help="As given to --batch.")]
Field = Annotated[str | None, typer.Option("--field", metavar="NAME", help="The field to add up.  [default: amount]")]
_POLL_SECONDS = 0.5
_MOST_SHOWN = 20  # of each list


@app.command("list")
def list_batches(
    limit: Annotated[int, typer.Option("--limit", metavar="N", min=1, max=LARGEST_PAGE, help="The newest N.")] = 50,
    as_json: options.JsonOption = False,
) -> None:
    """List the batches, the newest first."""
    from hdr_worker.cli.output.columns import print_columns
    from hdr_worker.store.reports.batches import newest_batches
    from hdr_worker.store.reports.export import json_line

    with connected() as (_, database), database.read() as connection:
        batches = newest_batches(connection, limit)
    if as_json:
        sys.stdout.writelines(json_line(asdict(batch)) for batch in batches)
    elif batches:
        rows = [
            [
                b.name,
                b.state,
                f"{b.pages['done']:,}/{sum(b.pages.values()):,}",
                f"{b.items:,}",
                f"{b.fields_to_review:,}",
                b.total,
                b.difference or "-",
            ]
            for b in batches
        ]
        print_columns([["batch", "state", "read", "items", "review", "total", "difference"], *rows], left=2)
    else:
        say("There are no batches yet. Give one to `hdr run` or `hdr ingest` with --batch NAME.")


@app.command()
def show(name: Name, field: Field = None, as_json: options.JsonOption = False) -> None:
    """Show progress, count and total, and what may keep it from balancing."""
    with connected() as (_, database), database.snapshot() as connection:
        _show(connection, name, field, as_json)


@app.command()
def expect(
    name: Name,
    total: Annotated[str | None, typer.Option("--total", metavar="X", help="The slip's total.")] = None,
    count: Annotated[
        int | None, typer.Option("--count", metavar="N", min=0, max=LARGEST_PAGE, help="Its number of items.")
    ] = None,
    field: Field = None,
    clear: Annotated[bool, typer.Option("--clear", help="Forget the figures given before.")] = False,
    as_json: options.JsonOption = False,
) -> None:
    """Give the control figures from the deposit slip. They never change a value."""
    from hdr_worker.store.reports.batches import set_expected, typed_total

    given = {"total": None if total is None else typed_total(total), "count": count, "field": field}
    if not (figures := {key: figure for key, figure in given.items() if clear or figure is not None}):
        raise UsageError("Give --total, --count or both, or else --clear.")
    _require_fit(name)
    with connected() as (_, database):
        with database.write(exclusive=True) as connection:
            set_expected(connection, name, **figures)
        with database.read() as connection:
            _show(connection, name, None, as_json)


@app.command()
def wait(
    name: Name,
    seconds: Annotated[
        float | None, typer.Option("--timeout", metavar="SECONDS", min=0, help="Give up after this, with code 1.")
    ] = None,
    as_json: options.JsonOption = False,
) -> None:
    """Return when none of the batch's pages waits or runs."""
    from hdr_worker.logs import OutageLog
    from hdr_worker.store.finding import catalogue
    from hdr_worker.store.finding.queries import Filters
    from hdr_worker.store.queue import progress

    started, outage = time.monotonic(), OutageLog("The database")
    with connected() as (_, database):
        with database.read() as connection:
            if not catalogue.has_batch(connection, name):
                raise HdrError(catalogue.no_such_batch(connection, name))
            if (
                not progress.live_workers(connection)
                and progress.count_unread(connection, Filters(batch=name))["pending"]
            ):
                say("No worker is running just now. Start `hdr worker`, or `hdr run`.")
        while True:
            try:
                with database.read() as connection:
                    unread = progress.count_unread(connection, Filters(batch=name))
                    if not unread["pending"] + unread["running"]:
                        return _show(connection, name, None, as_json)
                outage.worked()
            except ServiceError as error:
                outage.failed(error)
            if seconds is not None and time.monotonic() - started >= seconds:
                raise HdrError(f'The batch "{name}" is still being read after {seconds:g} s. `hdr status` shows why.')
            time.sleep(_POLL_SECONDS)


@app.command()
def rename(
    old: Annotated[str, typer.Argument(metavar="OLD", help="The batch's name.")],
    new: Annotated[str, typer.Argument(metavar="NEW", help="A name that no batch has.")],
) -> None:
    """Give a batch another name."""
    from hdr_worker.store.books.moving import rename_batch

    _require_fit(new)
    with connected() as (_, database), database.write(exclusive=True) as connection:
        rename_batch(connection, old, new)
    say(f'The batch "{old}" is now "{new}".')


@app.command()
@filters.with_field_filters
def move(chosen: "Filters", name: Annotated[str, typer.Argument(metavar="NAME", help="The batch to move to.")]) -> None:
    """Send the items that match all the filters to another batch, which may be new."""
    from hdr_worker.cli.results.no_match import why_nothing_matches
    from hdr_worker.store.books.moving import move_to_batch
    from hdr_worker.store.finding.queries import Filters

    _require_fit(name)
    if chosen == Filters():
        raise UsageError("Say which items, with the filters of `hdr query`, such as --batch, --source or --document.")
    with connected() as (_, database), database.write(exclusive=True) as connection:
        moved = move_to_batch(connection, chosen, name)
        if not moved.pages and not moved.items and not moved.dropped:
            raise HdrError(f'Nothing was moved to "{name}" from elsewhere. {why_nothing_matches(connection, chosen)}')
    say(f'Moved {counted(moved.items, "item")} and {counted(moved.pages, "whole page")} to the batch "{name}".')


def _require_fit(name: str) -> None:
    if not name.strip() or len(name) > LONGEST_BATCH:
        raise UsageError(f"A batch's name has 1 to {LONGEST_BATCH} characters. Give it as you would to --batch.")


def _show(connection: "Connection", name: str, field: str | None, as_json: bool) -> None:
    from hdr_worker.store.reports.batches import batch_figures
    from hdr_worker.store.reports.export import json_line

    batch = batch_figures(connection, name, field)
    if as_json:
        sys.stdout.write(json_line(asdict(batch)))
    else:
        for label, text in (*_figures(batch), *_leads(connection, batch), *_lists(batch)):
            print_labelled(f"{label:12}", text)


def _figures(batch: "Batch") -> Iterator[tuple[str, str]]:
    yield "Batch", f"{batch.name}: {batch.state}"
    yield "Pages", ", ".join(f"{count:,} {state}" for state, count in batch.pages.items())
    yield (
        "Items",
        f"{batch.items:,}" + ("" if batch.expected_count is None else f"; the slip says {batch.expected_count:,}"),
    )
    if batch.dropped:
        yield "Dropped", f"{counted(batch.dropped, 'item')}, void or scanned twice"
    yield "Review", f"{counted(batch.fields_to_review, 'field')} waiting"
    yield "Total", f"{batch.total}, the final values of {batch.total_of}"
    if batch.items and not float(batch.total):
        yield "", "To add up another field, give --field NAME."
    if batch.expected_total is not None:
        yield "Expected", batch.expected_total
        yield "Difference", str(batch.difference)


def _leads(connection: "Connection", batch: "Batch") -> Iterator[tuple[str, str]]:
    from hdr_worker.store.finding.field_records import field_records

    records = {record.field_id: record for record in field_records(connection, [s.field_id for s in batch.suspects])}
    for place, suspect in enumerate(suspect for suspect in batch.suspects if suspect.field_id in records):
        record = records[suspect.field_id]
        where = f"{record.source.rpartition('/')[2]}, page {record.page}" + f", item {record.item}" * (record.item > 1)
        yield "" if place else "Suspects", f"field {suspect.field_id}: {suspect.current_value or 'no value'} ({where})"
        yield "", f"  {suspect.reason}" + (f" With field {suspect.partner}." if suspect.partner else "")
    if suggested := next((suspect for suspect in batch.suspects if suspect.was_read), None):
        yield "", f"If the paper agrees: hdr correct {suggested.field_id} {suggested.value}"


def _lists(batch: "Batch") -> Iterator[tuple[str, str]]:
    lists = {
        "Warnings": [(failed.source, failed.page, failed.warning) for failed in batch.failed_checks],
        "Duplicates": [(twin.source, twin.page, twin.reason) for twin in batch.duplicates],
    }
    for label, entries in lists.items():
        for place, (source, page, remark) in enumerate(entries[:_MOST_SHOWN]):
            yield "" if place else label, f"{source.rpartition('/')[2]}, page {page}: {remark}"
        if len(entries) > _MOST_SHOWN:
            yield "", "and more; --json lists them"
