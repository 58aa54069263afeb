"""The tables, which docs/database.md describes. A change here or in schema.py needs a migration and a new REVISION."""

from enum import IntEnum, StrEnum
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Boolean, Column, Double, Index, Integer, LargeBinary, SmallInteger, Table, Text

from hdr_worker.store.clock import UtcTime

REVISION = "0003"
BOX_COLUMNS = ("box_left", "box_top", "box_right", "box_bottom")
WORDS_COLUMNS = ("words_left", "words_top", "words_right", "words_bottom")


class State(StrEnum):
    PENDING = "pending"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"


class Priority(IntEnum):
    """On Redis, 0 is the highest."""

    URGENT = 0
    BULK = 9


class Action(StrEnum):
    VALUE = "value"
    BLANK = "blank"
    UNREADABLE = "unreadable"
    UNDO = "undo"
    DUPLICATE = "duplicate"  # drops an item
    VOID = "void"  # drops an item
    NOT_A_DOCUMENT = "not_a_document"  # drops all items of a page


ANSWERING = (Action.VALUE, Action.BLANK, Action.UNREADABLE)
DROPPING = (Action.DUPLICATE, Action.VOID, Action.NOT_A_DOCUMENT)


class ItemState(StrEnum):
    FINAL = "final"
    REVIEW = "review"
    VOID = "void"
    DUPLICATE = "duplicate"
    BLANK = "blank"  # an empty page or a back, which a person may yet find to be a document
    UNREAD = "unread"  # its page has failed on being read again


COUNTED = (ItemState.FINAL, ItemState.REVIEW)
DROPPED = (ItemState.VOID, ItemState.DUPLICATE)


class Verdict(StrEnum):
    OPEN = "open"
    SAME = "same"
    DIFFERENT = "different"
    WITHDRAWN = "withdrawn"  # a correction showed that their identities differ


metadata = sa.MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)
_Id = sa.BigInteger().with_variant(Integer, "sqlite")


def _numbered(name: str, *parts: sa.schema.SchemaItem) -> Table:
    """An id is never used twice, also after a purge: users keep ids in their own tables."""
    return Table(name, metadata, Column("id", _Id, primary_key=True), *parts, sqlite_autoincrement=True)


def _required(name: str, kind: Any, *parts: sa.schema.SchemaItem, **options: Any) -> Column[Any]:
    return Column(name, kind, *parts, nullable=False, **options)


def _part_of(name: str, owner: str, **options: Any) -> Column[Any]:
    return _required(name, _Id, sa.ForeignKey(f"{owner}.id", ondelete="CASCADE"), **options)


def _box() -> list[Column[Any]]:
    return [_required(side, Integer) for side in BOX_COLUMNS]


def _recipe() -> list[Column[Any]]:
    return [
        _required("pipeline_version", Text, sa.ForeignKey("pipelines.version")),
        _required("model_version", Text, sa.ForeignKey("models.version")),
        _required("policy", Text),
        Column("classifier", Text),
    ]


pipelines = Table(
    "pipelines",
    metadata,
    Column("version", Text, primary_key=True),
    _required("name", Text),
    _required("content", LargeBinary),
)

models = Table(
    "models",
    metadata,
    Column("version", Text, primary_key=True),
    _required("added_at", UtcTime),
    _required("content", LargeBinary),
)

default_models = _numbered(
    "default_models",
    Column("model_version", Text, sa.ForeignKey("models.version")),  # null: the shipped model
    _required("chosen_by", Text),
    _required("chosen_at", UtcTime),
)

documents = _numbered(
    "documents",
    _required("source", Text),
    Column("batch", Text),
    _required("pipeline", Text),
    _required("sha256", Text),
    _required("size", sa.BigInteger),
    _required("page_count", Integer),
    _required("has_scan", Boolean),  # false: refused at intake, or purged
    _required("received_at", UtcTime),
    Column("stated_amount", Text),  # what the file itself says, as an X9.37 cash letter does
    sa.UniqueConstraint("sha256", "pipeline"),
    Index("ix_documents_pipeline", "pipeline", "id"),
)

sources = _numbered(
    "sources",
    _part_of("document_id", "documents", index=True),
    _required("source", Text, index=True),
    Column("batch", Text),
    _required("received_at", UtcTime),
    Column("first_page", Integer),  # the pages that this delivery brought; null: from the first, or to the last
    Column("last_page", Integer),
    _required("is_alias", Boolean, server_default=sa.false()),  # a further name of a delivery, only to find it by
    Column("is_repeat", Boolean),  # its pages had come in before
    Column("stated_amount", Text),
    Index("ix_sources_batch", "batch", "received_at"),
)

pages = _numbered(
    "pages",
    _part_of("document_id", "documents"),
    _required("number", Integer),
    _required("state", Text),
    Column("error", Text),
    _required("attempts", Integer),
    _required("priority", SmallInteger),
    *_recipe(),
    _required("queued_at", UtcTime),
    Column("published_at", UtcTime),
    Column("started_at", UtcTime),
    Column("finished_at", UtcTime),
    Column("worker", Text),
    Column("worker_pid", Integer),
    Column("lease", Text),
    Column("lease_ends_at", UtcTime),
    Column("batch", Text, index=True),
    Column("received_at", UtcTime),
    Column("fingerprint", Text, index=True),
    Column("dismissed_by", Text),  # who has seen to the failure
    Column("batch_order", _Id, index=True),  # rises with the time at which pages came into their batches
    Column("paper_id", _Id),  # shared by the pages that show the same; see books/papers.py
    Column("pixel_hash", Text),
    _required("is_copy", Boolean, server_default=sa.false()),  # another page of its paper is counted
    Column("claimed_under", Text),  # the REVISION of the worker that holds the lease
    sa.UniqueConstraint("document_id", "number"),
    Index("ix_pages_pixel_hash", "pixel_hash", "paper_id"),
    Index("ix_pages_paper", "paper_id", "is_copy"),
    Index("ix_pages_paper_batches", "paper_id", "batch_order", "id"),
    Index("ix_pages_queue", "state", "priority", "published_at", "id"),
)

readings = _numbered(
    "readings",
    _part_of("page_id", "pages", index=True),
    _required("is_current", Boolean),
    _required("pipeline", Text),
    *_recipe(),
    _required("width", Integer),
    _required("height", Integer),
    _required("worker", Text),
    _required("seconds", Double),
    _required("read_at", UtcTime),
    Column("line_reader", Text),
    _required("is_blank", Boolean, server_default=sa.false()),  # a blank page, a back, or not a document
)

# A cheque or a form. It outlives the readings of its page. Its columns are derived, unless marked.
items = _numbered(
    "items",
    _required("paper_id", _Id, index=True),
    _part_of("page_id", "pages", index=True),
    _required("reading_id", _Id),  # the last that showed it
    _required("number", Integer),  # `fields.item` in that reading
    Column("kind", Text),
    _required("role", Text, server_default="payment"),
    Column("transaction_number", Integer),
    Column("batch", Text),
    _required("state", Text),
    Column("drop_id", _Id),  # the newest correction that drops it
    Column("original_id", _Id),  # the item that it was dropped as a duplicate of
    Column("warning", Text),  # a line for each failed check
    _required("version", Integer, server_default="1"),
    Column("moved_to", Text),  # not derived: a batch of its own, apart from its page's
    Column("question", Text),  # not derived: a reason for review, until a correction after `asked_after` keeps it
    Column("asked_after", _Id),
    Index("ix_items_reading", "reading_id", "number"),
    Index("ix_items_batch", "batch", "state", "reading_id", "number"),
)

# The log of what people decided.
corrections = _numbered(
    "corrections",
    _part_of("page_id", "pages", index=True),
    _required("field", Text),
    _part_of("reading_id", "readings", index=True),  # the reading that the person saw
    _required("action", Text),
    Column("value", Text, index=True),
    Column("replaces_id", _Id),  # the correction that was in force before this row
    _required("reviewer", Text),
    _required("corrected_at", UtcTime),
    _required("item", Integer, server_default="1"),
    Column("converts_id", _Id),  # the correction that this row repeats in the field's new format
    Column("item_id", _Id, index=True),  # null: it had ceased to apply before items were recorded
    Column("field_id", _Id),  # the field that the person saw
    Column("seen", Text),  # JSON: that field as it was read, by which the answer finds its place in another reading
    Column("original_id", _Id),  # of a duplicate, if known
    _required("keeps_item", Boolean, server_default=sa.false()),  # it answered the question whether the item counts
)

# SQLite uses a partial index only for a query that repeats its condition word for word.
AWAITS_REVIEW = "(doubt IS NOT NULL OR (status = 'review' OR audit) AND correction_id IS NULL)"

fields = _numbered(
    "fields",
    _part_of("reading_id", "readings"),
    _required("position", Integer),
    _required("name", Text),
    _required("format", Text),
    _required("text", Text),
    Column("value", Text, index=True),
    _required("confidence", Double),
    _required("status", Text),
    Column("reason", Text),
    _required("audit", Boolean),
    Column("correction_id", _Id, sa.ForeignKey("corrections.id", ondelete="SET NULL")),  # the one in force
    *_box(),
    _required("item", Integer, server_default="1"),
    _required("alternatives", Text, server_default="[]"),  # JSON
    *(Column(side, Integer) for side in WORDS_COLUMNS),
    Column("doubt", Text),  # a reason for review that arose after the reading; see books/deriving.py
    Column("held_correction_id", _Id),  # one of an earlier reading that may be meant for this field
    Column("item_id", _Id),
    _required("is_kept", Boolean, server_default=sa.false()),  # taken over from an earlier reading
    Column("kept_for", _Id),  # the correction that had no other place
    sa.UniqueConstraint("reading_id", "position"),
)

digits = Table(
    "digits",
    metadata,
    _part_of("field_id", "fields", primary_key=True),
    Column("position", Integer, primary_key=True),
    _required("digit", SmallInteger),
    _required("confidence", Double),
    _required("runner_up", SmallInteger),
    _required("runner_up_confidence", Double),
    _required("classifier", Text),
    *_box(),
    sqlite_with_rowid=False,
)

# What tells one paper from all others, such as a cheque's code line.
identities = Table(
    "identities",
    metadata,
    _part_of("page_id", "pages", primary_key=True),
    Column("item", Integer, primary_key=True),
    _required("identity", Text, index=True),
    Column("item_id", _Id, index=True),
    Column("optional_part", Text),  # tells two apart only where both have it
)

# Two items that may be scans of one paper. The second waits in review while the verdict is open.
pairs = _numbered(
    "pairs",
    _part_of("first_id", "items", index=True),
    _part_of("second_id", "items", index=True),
    _required("verdict", Text),
    Column("opened_by", _Id),  # a correction; null: a reading
    Column("closed_by", _Id),
)

control_figures = Table(
    "control_figures",
    metadata,
    Column("batch", Text, primary_key=True),
    Column("field", Text),
    Column("total", Text),
    Column("count", Integer),
)

# No foreign key: the news of a purge outlives the document.
changes = _numbered(
    "changes",
    Column("place", sa.BigInteger, unique=True),  # in the feed; given once the row has been committed
    _required("kind", Text),
    _required("document_id", _Id),
    _required("page", Integer),
    _required("at", UtcTime),
    Column("token", Text),  # random, so that a cursor from before a restore names no other change
)

# One row.
installation = Table(
    "installation",
    metadata,
    Column("id", Text, primary_key=True),  # the scan storage holds the same
    Column("storage_tied_at", UtcTime),
    _required("page_count", sa.BigInteger),  # kept by triggers
)

# Files that a document has given up. The next purge deletes those that no other needs.
discarded_scans = Table("discarded_scans", metadata, Column("sha256", Text, primary_key=True))

workers = Table(
    "workers",
    metadata,
    Column("name", Text, primary_key=True),
    _required("concurrency", Integer),
    _required("started_at", UtcTime),
    _required("seen_at", UtcTime),
    _required("alive_until", UtcTime),
    Column("revision", Text),
)
