"""`hdr correct`: what the review page does, from a script."""

import sys
from typing import Annotated

import typer

from hdr_worker.bounds import LARGEST_ID
from hdr_worker.cli import options
from hdr_worker.cli.output.terminal import say
from hdr_worker.cli.startup import connected
from hdr_worker.errors import UsageError


def correct(
    field_id: Annotated[
        int, typer.Argument(metavar="FIELD_ID", min=1, max=LARGEST_ID, help="As `hdr query` shows it.")
    ],
    typed: Annotated[str | None, typer.Argument(metavar="VALUE", help="Such as 1,250.5 or 15/3/16.")] = None,
    confirm: Annotated[bool, typer.Option("--confirm", help="The value is right as it stands.")] = False,
    blank: Annotated[bool, typer.Option("--blank", help="Nothing is written in the field.")] = False,
    unreadable: Annotated[bool, typer.Option("--unreadable", help="A person cannot read it either.")] = False,
    duplicate: Annotated[
        bool, typer.Option("--duplicate", help="Its item is a second scan: drop it from totals and exports.")
    ] = False,
    void: Annotated[bool, typer.Option("--void", help="Its item is not to count: drop that one alone.")] = False,
    no_document: Annotated[bool, typer.Option("--not-a-document", help="Its whole page is none to be read.")] = False,
    undo: Annotated[bool, typer.Option("--undo", help="Go back to before the correction in force.")] = False,
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="The name to record.  [default: your login]")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Keep a value that breaks a rule of the field.")] = False,
    replace: Annotated[bool, typer.Option("--replace", help="Overrule someone else's correction.")] = False,
    as_json: options.JsonOption = False,
) -> None:
    """Correct or confirm a field. The machine's reading is kept."""
    flags = {
        "blank": blank,
        "unreadable": unreadable,
        "duplicate": duplicate,
        "void": void,
        "not_a_document": no_document,
        "undo": undo,
    }
    if sum((typed is not None, confirm, *flags.values())) != 1:
        raise UsageError(
            "Give exactly one of: a value, --confirm, --blank, --unreadable, --duplicate, --void, "
            "--not-a-document, --undo."
        )

    from hdr_worker.cli.output.tables import print_table
    from hdr_worker.review import correcting
    from hdr_worker.store.books.corrections import StaleFieldError
    from hdr_worker.store.finding.field_records import field_record, search_fields
    from hdr_worker.store.finding.queries import Filters, find_fields
    from hdr_worker.store.recipes import stored_pipeline
    from hdr_worker.store.reports.export import json_line
    from hdr_worker.store.tables import ANSWERING, DROPPING, Action

    reviewer = correcting.reviewer_name(name)
    action = next((Action(said) for said, is_given in flags.items() if is_given), Action.VALUE)
    with connected() as (_, database):
        with database.read() as connection:
            record = field_record(connection, field_id)
            spec = correcting.field_spec(stored_pipeline(connection, record.pipeline_version), record)
            item = Filters(documents=[record.document], page=record.page, item=None if no_document else record.item)
            reached = search_fields(connection, item) if action in DROPPING else []
        if record.reviewer not in (None, reviewer) and not replace:
            raise StaleFieldError(f"{correcting.who_said_what(record)} Add --replace to overrule that.")
        if confirm and (typed := record.value) is None:
            raise UsageError(f"Field {field_id} has no value to confirm. Give one, or --blank or --unreadable.")
        try:
            value = None if typed is None else correcting.checked_value(spec, typed, force=force)
        except correcting.BrokenRuleError as broken:
            raise UsageError(f"{broken} If that is what is written, add --force.") from None
        correcting.record_correction(
            database, field_id, action, value, reviewer, seen=record.correction_id, item_version=record.item_version
        )
        if answering := sorted({str(field.reviewer) for field in reached if field.correction in ANSWERING}):
            say(f"Dropped. The answers of {' and '.join(answering)} are kept, and --undo brings them back.")
        with database.read() as connection:
            on_page = find_fields(connection, Filters(documents=[record.document], page=record.page))
            rows = [row for row in on_page if row["field_id"] == field_id]
    if as_json:
        sys.stdout.writelines(map(json_line, rows))
    else:
        print_table(("field_id", "source", "page", "field", "value", "machine_value", "status", "reason"), rows)
