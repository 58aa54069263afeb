"""The pages that people have corrected or confirmed, as material to learn from."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import groupby

import sqlalchemy as sa

from hdr_worker.choices import Status
from hdr_worker.recognition.results import Box
from hdr_worker.store.database import Database
from hdr_worker.store.tables import BOX_COLUMNS, Action, documents, pipelines
from hdr_worker.store.views import current_fields

_VIEW = current_fields.c
_STANDING = (
    sa.select(
        *_VIEW["page_id", "item", "source", "page", "pipeline_version", "field", "value", *BOX_COLUMNS],
        *documents.c["sha256", "page_count", "has_scan"],
    )
    .join_from(current_fields, documents, documents.c.id == _VIEW.document_id)
    .where(_VIEW.correction_id.is_not(None), _VIEW.correction.in_((Action.VALUE, Action.BLANK)))
    .where(_VIEW.status == Status.CONFIRMED, _VIEW.item_state.is_not(None))  # a copy would be learned twice
    .order_by(_VIEW.document_id, _VIEW.page, _VIEW.item, _VIEW.position)
)


@dataclass(frozen=True)
class ConfirmedPage:
    source: str
    sha256: str
    """The scan's key in the storage."""
    has_scan: bool
    """False once the scan is purged."""
    page: int
    item: int
    page_count: int
    pipeline: bytes
    """What `unpack_pipeline` takes."""
    values: dict[str, str | None]
    """Canonical values by field name; None is a blank field."""
    boxes: dict[str, Box]
    """Where each of those fields was read. Another model may number the fields of `find = "all"` otherwise."""


def confirmed_pages(database: Database) -> Iterator[ConfirmedPage]:
    """Yield each item in which a person has given a value or a blank. No connection is held between pages."""

    @cache
    def packed(version: str) -> bytes:
        content = sa.select(pipelines.c.content).where(pipelines.c.version == version)
        with database.read() as connection:
            return bytes(connection.execute(content).scalar_one())

    with database.read() as connection:
        rows = connection.execute(_STANDING).all()
    for _, group in groupby(rows, key=lambda row: (row.page_id, row.item)):
        fields = list(group)
        first = fields[0]
        yield ConfirmedPage(
            source=first.source,
            sha256=first.sha256,
            has_scan=first.has_scan,
            page=first.page,
            item=first.item,
            page_count=first.page_count,
            pipeline=packed(first.pipeline_version),
            values={row.field: row.value for row in fields},
            boxes={row.field: (row.box_left, row.box_top, row.box_right, row.box_bottom) for row in fields},
        )
