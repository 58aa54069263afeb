"""What `hdr run` prints once its pages are read."""

import sys
from collections.abc import Iterator
from typing import Any

from hdr_worker.cli.output.tables import FIELD_COLUMNS, print_table
from hdr_worker.cli.output.terminal import say
from hdr_worker.cli.reading.queueing import Delivery
from hdr_worker.store.database import Connection, Database
from hdr_worker.store.finding.catalogue import document_record, page_records
from hdr_worker.store.finding.field_records import NotFoundError
from hdr_worker.store.finding.queries import Filters, find_fields
from hdr_worker.store.reports.export import json_line
from hdr_worker.text import counted

_MOST_PAGES_SHOWN = 50


def print_results(database: Database, delivery: Delivery, done: int, failed: int, *, as_json: bool) -> None:
    with database.read() as connection:
        for ids in delivery.in_parts():
            if as_json:
                sys.stdout.writelines(json_line(page) for document in ids for page in _pages(connection, document))
            elif done <= _MOST_PAGES_SHOWN:
                print_table(FIELD_COLUMNS, find_fields(connection, Filters(documents=ids)))
    statuses = delivery.count_fields()
    fields = ", ".join(f"{number:,} {status}" for status, number in sorted(statuses.items())) or "none"
    earlier = " (counting those stored before)" if delivery.tally["known"] or delivery.tally["duplicate"] else ""
    summary = f"{counted(done, 'page')} read, {failed:,} failed{earlier}. Fields: {fields}. `hdr query` lists them."
    if statuses.get("review"):
        summary += " `hdr review` shows those in doubt."
    is_the_only_result = done > _MOST_PAGES_SHOWN and not as_json
    (print if is_the_only_result else say)(summary if done or failed else "No pages to show.")


def _pages(connection: Connection, document_id: int) -> Iterator[dict[str, Any]]:
    """Yield objects shaped like those of `hdr read --json`, whose fields are those of `hdr query --json`."""
    try:
        document = document_record(connection, document_id)
    except NotFoundError:
        return  # purged meanwhile, or the failure of a file that then came whole
    fields: dict[int, list[dict[str, Any]]] = {}
    for field in find_fields(connection, Filters(documents=[document_id])):
        fields.setdefault(field["page"], []).append({"name": field["field"]} | field)
    for page in page_records(connection, document_id):
        place = {"document": document_id, "source": document.source, "page": page.page, "pipeline": document.pipeline}
        yield place | {"error": page.error, "fields": fields.get(page.page, [])}
