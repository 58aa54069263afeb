"""Make items rows of their own, tie decisions to them, and keep older versions of hdr from writing.

This states what 0.2 had stored in the new tables. `store/books/upgrading.py` then derives the rest.
"""

import json
from itertools import groupby
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
DROPS = ("duplicate", "not_a_document")
CURRENT_FIELDS = """
CREATE VIEW current_fields AS
SELECT
    p.document_id, d.source, i.batch, p.number AS page, f.position, f.name AS field, f.format,
    CASE WHEN c.id IS NULL THEN f.value ELSE c.value END AS value,
    CASE WHEN f.doubt IS NOT NULL THEN 'review' WHEN c.action IN ('duplicate', 'void', 'not_a_document') THEN 'blank'
         WHEN c.id IS NOT NULL THEN 'confirmed' WHEN f.audit THEN 'review' ELSE f.status END AS status,
    CASE WHEN f.doubt IS NOT NULL THEN f.doubt
         WHEN c.action IN ('unreadable', 'duplicate', 'void', 'not_a_document') THEN replace(c.action, '_', ' ')
         WHEN c.id IS NOT NULL THEN NULL WHEN f.audit THEN 'sampled for audit' ELSE f.reason END AS reason,
    f.text, f.confidence, f.value AS machine_value, f.status AS machine_status, f.audit,
    f.box_left, f.box_top, f.box_right, f.box_bottom,
    c.action AS correction, c.reviewer, c.corrected_at,
    r.pipeline, r.pipeline_version, r.policy, r.model_version,
    p.received_at, r.read_at,
    f.id AS field_id, p.id AS page_id, r.id AS reading_id, f.correction_id,
    f.item, f.alternatives, f.words_left, f.words_top, f.words_right, f.words_bottom, d.stated_amount, r.line_reader,
    f.item_id, i.state AS item_state
FROM pages AS p
JOIN documents AS d ON d.id = p.document_id
JOIN readings AS r ON r.page_id = p.id AND r.is_current
JOIN fields AS f ON f.reading_id = r.id
LEFT JOIN items AS i ON i.reading_id = f.reading_id AND i.number = f.item
LEFT JOIN corrections AS c ON c.id = f.correction_id
"""
CURRENT_ITEMS = """
CREATE VIEW current_items AS
SELECT
    i.id AS item_id, p.document_id, d.source, p.number AS page, i.number AS item, i.kind, i.role, i.batch,
    i.transaction_number, i.state, i.warning, i.original_id, i.version, i.page_id, i.reading_id
FROM items AS i
JOIN pages AS p ON p.id = i.page_id
JOIN documents AS d ON d.id = p.document_id
WHERE i.state IN ('final', 'review', 'void', 'duplicate') AND p.state <> 'failed'
"""
ITEMS_AND_PAPERS = (
    """
    INSERT INTO items (paper_id, page_id, reading_id, number, kind, batch, state)
    SELECT p.id, p.id, r.id, f.item, r.pipeline, p.batch,
        CASE WHEN count(*) = count(*) FILTER (WHERE f.status = 'blank' AND f.reason IS NOT NULL) THEN 'blank'
             WHEN count(*) FILTER (WHERE f.doubt IS NOT NULL OR (f.status = 'review' OR f.audit)
                AND f.correction_id IS NULL) > 0 THEN 'review'
             ELSE 'final' END
    FROM pages AS p JOIN readings AS r ON r.page_id = p.id AND r.is_current JOIN fields AS f ON f.reading_id = r.id
    GROUP BY p.id, r.id, f.item, r.pipeline, p.batch ORDER BY p.id, f.item
    """,
    """
    UPDATE fields SET item_id = i.id
    FROM items AS i WHERE i.reading_id = fields.reading_id AND i.number = fields.item
    """,
    """
    UPDATE identities SET item_id = i.id
    FROM items AS i WHERE i.page_id = identities.page_id AND i.number = identities.item
    """,
    "DELETE FROM identities WHERE item_id IS NULL",
    """
    UPDATE pages SET batch_order = CASE WHEN batch IS NOT NULL THEN 0 END,
        paper_id = CASE WHEN EXISTS (SELECT 1 FROM readings WHERE page_id = pages.id) THEN id END
    """,
    "UPDATE sources SET is_repeat = false",
)
# A later scan was held by a doubt that said so. If that is gone, a person has kept both.
PAIRS = """
INSERT INTO pairs (first_id, second_id, verdict, closed_by)
SELECT first_id, second_id, CASE WHEN held > 0 THEN 'open' ELSE 'different' END, CASE WHEN held = 0 THEN answer END
FROM (
    SELECT first.id AS first_id, later.item_id AS second_id,
        count(*) FILTER (WHERE f.doubt LIKE 'This may be a second scan%') AS held,
        (SELECT correction_id FROM fields WHERE reading_id = i.reading_id AND item = i.number
            ORDER BY position LIMIT 1) AS answer
    FROM (SELECT identity, min(item_id) AS id FROM identities GROUP BY identity HAVING count(*) > 1) AS first
    JOIN identities AS later ON later.identity = first.identity AND later.item_id > first.id
    JOIN items AS i ON i.id = later.item_id
    JOIN fields AS f ON f.reading_id = i.reading_id AND f.item = i.number
    GROUP BY first.id, later.item_id, i.reading_id, i.number
) AS twins ORDER BY second_id
"""
FIELDS_READ = """
SELECT f.id, f.reading_id, f.item, f.item_id, f.name, f.format, f.text, f.value, f.correction_id, f.held_correction_id,
    f.box_left, f.box_top, f.box_right, f.box_bottom, r.pipeline_version, r.is_current
FROM fields AS f JOIN readings AS r ON r.id = f.reading_id WHERE r.page_id = :page ORDER BY f.item_id, f.position
"""
TIE = "UPDATE corrections SET item_id = :item_id, field_id = :field_id, seen = :seen WHERE id = :id"
HALF_DROPPED = "This item was dropped, and then some of its fields were answered."
# Each names a write that only an older hdr makes, by a column that it does not fill.
OLDER_WRITES = {
    "workers": ("INSERT", "NEW.revision IS NULL"),
    "sources": ("INSERT", "NEW.is_repeat IS NULL"),
    "corrections": ("INSERT", "NEW.item_id IS NULL"),
    "changes": ("INSERT", "NEW.token IS NULL"),
    "pages": ("UPDATE OF lease", "NEW.lease IS NOT NULL AND NEW.claimed_under IS NULL"),
}
REFUSAL = (
    "The database was upgraded while this hdr was running, and it may not write to it any more. "
    "No page is lost. Install the newer hdr here, and start it again."
)


def only_where(condition: str) -> dict[str, Any]:
    return {"sqlite_where": sa.text(condition), "postgresql_where": sa.text(condition)}


def upgrade() -> None:
    add_columns()
    add_tables()
    add_indexes()
    for statement in (*ITEMS_AND_PAPERS, PAIRS):
        op.execute(sa.text(statement))
    tie_corrections()
    op.execute("UPDATE readings SET is_current = false WHERE page_id IN (SELECT id FROM pages WHERE state = 'failed')")
    shut_out_older_versions()
    if op.get_bind().dialect.name == "sqlite":
        op.execute("DROP VIEW current_fields")
        op.execute(CURRENT_FIELDS)
    else:  # users' own views and grants depend on it
        op.execute(CURRENT_FIELDS.replace("CREATE", "CREATE OR REPLACE"))
    op.execute(CURRENT_ITEMS)


def add_columns() -> None:
    def flag(name: str) -> sa.Column[bool]:
        return sa.Column(name, sa.Boolean(), nullable=False, server_default=sa.false())

    added: dict[str, list[sa.Column[Any]]] = {
        "pages": [
            sa.Column("batch_order", ID),
            sa.Column("paper_id", ID),
            sa.Column("pixel_hash", sa.Text()),
            flag("is_copy"),
            sa.Column("claimed_under", sa.Text()),
        ],
        "sources": [sa.Column("is_repeat", sa.Boolean()), sa.Column("stated_amount", sa.Text())],
        "corrections": [
            sa.Column("item_id", ID),
            sa.Column("field_id", ID),
            sa.Column("seen", sa.Text()),
            sa.Column("original_id", ID),
            flag("keeps_item"),
        ],
        "fields": [sa.Column("item_id", ID), flag("is_kept"), sa.Column("kept_for", ID)],
        "identities": [sa.Column("item_id", ID), sa.Column("optional_part", sa.Text())],
        "changes": [sa.Column("token", sa.Text())],
        "workers": [sa.Column("revision", sa.Text())],
    }
    for table, columns in added.items():
        for column in columns:
            op.add_column(table, column)


def add_tables() -> None:
    op.create_table(
        "items",
        sa.Column("id", ID, nullable=False),
        sa.Column("paper_id", ID, nullable=False),
        sa.Column("page_id", ID, nullable=False),
        sa.Column("reading_id", ID, nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text()),
        sa.Column("role", sa.Text(), nullable=False, server_default="payment"),
        sa.Column("transaction_number", sa.Integer()),
        sa.Column("batch", sa.Text()),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("drop_id", ID),
        sa.Column("original_id", ID),
        sa.Column("warning", sa.Text()),
        sa.Column("version", sa.Integer(), nullable=False, server_default="1"),
        sa.Column("moved_to", sa.Text()),
        sa.Column("question", sa.Text()),
        sa.Column("asked_after", ID),
        sa.ForeignKeyConstraint(["page_id"], ["pages.id"], name="fk_items_page_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id", name="pk_items"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "pairs",
        sa.Column("id", ID, nullable=False),
        sa.Column("first_id", ID, nullable=False),
        sa.Column("second_id", ID, nullable=False),
        sa.Column("verdict", sa.Text(), nullable=False),
        sa.Column("opened_by", ID),
        sa.Column("closed_by", ID),
        sa.ForeignKeyConstraint(["first_id"], ["items.id"], name="fk_pairs_first_id", ondelete="CASCADE"),
        sa.ForeignKeyConstraint(["second_id"], ["items.id"], name="fk_pairs_second_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id", name="pk_pairs"),
        sqlite_autoincrement=True,
    )


def add_indexes() -> None:
    for table, column in (
        ("pages", "batch_order"),
        ("items", "paper_id"),
        ("items", "page_id"),
        ("pairs", "first_id"),
        ("pairs", "second_id"),
        ("corrections", "item_id"),
        ("identities", "item_id"),
    ):
        op.create_index(f"ix_{table}_{column}", table, [column])
    op.create_index("ix_pages_paper", "pages", ["paper_id", "is_copy"])
    op.create_index("ix_pages_paper_batches", "pages", ["paper_id", "batch_order", "id"])
    op.create_index("ix_pages_pixel_hash", "pages", ["pixel_hash", "paper_id"])
    op.create_index("ix_pages_copies", "pages", ["batch"], **only_where("is_copy"))
    op.create_index("ix_items_reading", "items", ["reading_id", "number"])
    op.create_index("ix_items_batch", "items", ["batch", "state", "reading_id", "number"])
    op.create_index("ix_items_original_id", "items", ["original_id"], **only_where("original_id IS NOT NULL"))
    op.create_index("ix_items_moved_to", "items", ["moved_to", "page_id"], **only_where("moved_to IS NOT NULL"))
    op.create_index("ix_items_warned", "items", ["batch"], **only_where("warning IS NOT NULL"))


def tie_corrections() -> None:
    """Tie to their items the corrections in force, and those that an undo would bring back. The rest is history."""
    connection = op.get_bind()
    for page_id in connection.scalars(sa.text("SELECT DISTINCT page_id FROM corrections")).all():
        page = {"page": page_id}
        log = {
            row.id: row for row in connection.execute(sa.text("SELECT * FROM corrections WHERE page_id = :page"), page)
        }
        read = connection.execute(sa.text(FIELDS_READ), page).all()
        origins = {(field.reading_id, field.item, field.name): field for field in read}
        ties: dict[int, dict[str, Any]] = {}
        items = [list(own) for _, own in groupby((f for f in read if f.is_current), key=lambda field: field.item_id)]
        is_dropped = [all(action_of(log, field) in DROPS for field in fields) for fields in items]
        for fields, is_wholly_dropped in zip(items, is_dropped, strict=True):
            for field in fields:
                for first_id in (field.correction_id, field.held_correction_id):
                    for row in answers_from(log, first_id):
                        origin = origins.get((row.reading_id, row.item, row.field), field)
                        ties.setdefault(row.id, tie(row, field if row.id == field.correction_id else origin, field))
            if is_wholly_dropped:
                drop = log[fields[0].correction_id]
                ties[drop.id] = tie(drop, fields[0], fields[0])
                if drop.action == "not_a_document" and not all(is_dropped):  # it would now reach the others again
                    connection.execute(
                        sa.text("UPDATE corrections SET action = 'void' WHERE id = :id"), {"id": drop.id}
                    )
            elif any(action_of(log, field) in DROPS for field in fields):
                asking = "UPDATE items SET question = :question, asked_after = :last WHERE id = :id"
                connection.execute(
                    sa.text(asking), {"question": HALF_DROPPED, "last": max(log), "id": fields[0].item_id}
                )
        # One row drops a whole page, and one undo takes it back.
        for further in sorted(n for n in ties if log[n].action == "not_a_document")[1:] if all(is_dropped) else ():
            del ties[further]
        if ties:
            connection.execute(sa.text(TIE), list(ties.values()))
            relink_answers(log, ties)


def action_of(log: dict[int, Any], field: Any) -> str | None:
    return log[field.correction_id].action if field.correction_id else None


def answers_from(log: dict[int, Any], correction_id: int | None) -> list[Any]:
    """Return the answers from this correction back. A drop that was repeated on a new reading hid them."""
    found = []
    while (row := log.get(correction_id or 0)) is not None:
        if row.action in DROPS:
            correction_id = row.replaces_id or row.converts_id
        else:
            found.append(row)
            correction_id = row.replaces_id
    return found


def relink_answers(log: dict[int, Any], ties: dict[int, Any]) -> None:
    """An answer that was typed over a drop replaces the answer under that drop."""
    for row in (log[n] for n in ties if log[n].action not in DROPS):
        earlier = next((answer.id for answer in answers_from(log, row.replaces_id)), None)
        if earlier not in (None, row.replaces_id):
            relinking = sa.text("UPDATE corrections SET replaces_id = :earlier WHERE id = :id")
            op.get_bind().execute(relinking, {"earlier": earlier, "id": row.id})


def tie(correction: Any, seen: Any, now: Any) -> dict[str, Any]:
    read = {"name": seen.name, "format": seen.format, "text": seen.text, "value": seen.value}
    read |= {"box": [seen.box_left, seen.box_top, seen.box_right, seen.box_bottom]}
    read |= {"pipeline_version": seen.pipeline_version}
    return {"id": correction.id, "item_id": now.item_id, "field_id": seen.id, "seen": json.dumps(read)}


def shut_out_older_versions() -> None:
    """They would store readings without items. A worker ends at its next heartbeat, and its pages are free."""
    op.execute("DELETE FROM workers")
    op.execute(
        "UPDATE pages SET state = 'pending', attempts = attempts - 1, lease = NULL, lease_ends_at = NULL, "
        "worker_pid = NULL, published_at = NULL WHERE state = 'running'"
    )
    is_sqlite = op.get_bind().dialect.name == "sqlite"
    if not is_sqlite:
        body = f"BEGIN RAISE integrity_constraint_violation USING MESSAGE = '{REFUSAL}'; END"
        op.execute(f"CREATE OR REPLACE FUNCTION refuse_older_hdr() RETURNS trigger LANGUAGE plpgsql AS $$ {body} $$")
    for table, (event, condition) in OLDER_WRITES.items():
        action = f"BEGIN SELECT RAISE(ABORT, '{REFUSAL}'); END" if is_sqlite else "EXECUTE FUNCTION refuse_older_hdr()"
        op.execute(f"CREATE TRIGGER guard_{table} BEFORE {event} ON {table} FOR EACH ROW WHEN ({condition}) {action}")
