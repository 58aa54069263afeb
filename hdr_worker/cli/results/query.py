"""`hdr query`: recognized fields and digits."""

import sys
from contextlib import closing
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from hdr_worker.cli import filters
from hdr_worker.cli.output.terminal import say, until_the_reader_leaves
from hdr_worker.cli.startup import connected

if TYPE_CHECKING:
    from hdr_worker.store.finding.queries import Filters


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"


@filters.with_field_filters
def query(
    chosen: "Filters",
    by_digit: Annotated[bool, typer.Option("--digits", help="One row a digit; confidence is the digit's.")] = False,
    output: Annotated[Format, typer.Option("--format", help="JSON is one object a line.")] = Format.TABLE,
    as_json: Annotated[bool, typer.Option("--json", help="The same as --format json.")] = False,
    limit: filters.Limit = None,
) -> None:
    """Print the fields that match all the filters given.

    A filter that is given twice matches either value.
    """
    from hdr_worker.store.finding.queries import column_names, find_fields
    from hdr_worker.store.reports.export import csv_lines, json_line

    output = Format.JSON if as_json else output
    with (
        until_the_reader_leaves(),
        connected() as (_, database),
        database.read() as connection,
        closing(find_fields(connection, chosen, by_digit=by_digit, limit=limit)) as rows,
    ):
        if output is Format.TABLE:
            from hdr_worker.cli.output.tables import DIGIT_COLUMNS, FIELD_COLUMNS, print_table

            columns = DIGIT_COLUMNS if by_digit else FIELD_COLUMNS
            if not print_table(("document", "pipeline", "field_id", *columns), rows):
                from hdr_worker.cli.results.no_match import why_nothing_matches

                say(why_nothing_matches(connection, chosen))
        else:
            lines = map(json_line, rows) if output is Format.JSON else csv_lines(column_names(by_digit), rows)
            sys.stdout.writelines(lines)
