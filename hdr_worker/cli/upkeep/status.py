"""`hdr status`: progress, backlog, workers and failures."""

import sys
from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from hdr_worker.cli import options
from hdr_worker.cli.output.terminal import print_labelled
from hdr_worker.cli.startup import connected
from hdr_worker.text import counted

if TYPE_CHECKING:
    from hdr_worker.store.queue.progress import Overview


def status(
    as_json: options.JsonOption = False,
    all_failures: Annotated[bool, typer.Option("--all-failures", help="List every failure, not the last 20.")] = False,
) -> None:
    """Show progress, workers, and failures with their causes."""
    from hdr_worker.store.queue.progress import overview
    from hdr_worker.store.reports.export import json_line

    with connected() as (_, database), database.read() as connection:
        found = overview(connection, None if all_failures else 20)
    if as_json:
        sys.stdout.write(json_line(asdict(found)))
    else:
        for label, text in _lines(found):
            print_labelled(f"{label:10}", text)


def _lines(found: "Overview") -> Iterator[tuple[str, str]]:
    yield "Pages", ", ".join(f"{count:,} {state}" for state, count in found.pages.items())
    if found.blank_pages:
        yield "Blank", f"{counted(found.blank_pages, 'page')} of those done: blank, a back, or not a document"
    left = f", about {_duration(found.seconds_left)} left" if found.seconds_left else ""
    yield "Backlog", counted(found.backlog, "page") + left
    yield "Rate", f"{found.pages_per_second:,.1f} pages a second in the last minute"
    yield "Review", f"{counted(found.fields_to_review, 'field')} waiting"
    if (audit := found.audit).checked:
        yield (
            "Audit",
            f"{audit.wrong:,} wrong of {counted(audit.checked, 'accepted field')} checked ({audit.error_rate:.1%})",
        )
    if not found.workers:
        yield "Workers", "none" + (". Start `hdr worker`, or `hdr run`." if found.backlog else "")
    for place, worker in enumerate(found.workers):
        yield "" if place else "Workers", f"{worker.name}, {counted(worker.concurrency, 'page')} at a time"
    for place, failure in enumerate(found.failures):
        yield "" if place else "Failures", f"document {failure.document}: {failure.error}"
    if (more := found.pages["failed"] - found.dismissed_failures - len(found.failures)) > 0:
        yield "", f"and {more:,} more; --all-failures lists them"
    if found.dismissed_failures:
        yield "Dismissed", counted(found.dismissed_failures, "failed page")


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{max(1, seconds):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
