"""Add items, alternatives, control figures, the feed of changes, and the id that ties the storage."""

import secrets
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
TIME = sa.DateTime(timezone=True)
CURRENT_FIELDS = """
CREATE VIEW current_fields AS
SELECT
    p.document_id, d.source, p.batch, p.number AS page, f.position, f.name AS field, f.format,
    CASE WHEN c.id IS NULL THEN f.value ELSE c.value END AS value,
    CASE WHEN f.doubt IS NOT NULL THEN 'review' WHEN c.action IN ('duplicate', 'not_a_document') THEN 'blank'
         WHEN c.id IS NOT NULL THEN 'confirmed' WHEN f.audit THEN 'review' ELSE f.status END AS status,
    CASE WHEN f.doubt IS NOT NULL THEN f.doubt
         WHEN c.action IN ('unreadable', 'duplicate', 'not_a_document') THEN replace(c.action, '_', ' ')
         WHEN c.id IS NOT NULL THEN NULL WHEN f.audit THEN 'sampled for audit' ELSE f.reason END AS reason,
    f.text, f.confidence, f.value AS machine_value, f.status AS machine_status, f.audit,
    f.box_left, f.box_top, f.box_right, f.box_bottom,
    c.action AS correction, c.reviewer, c.corrected_at,
    r.pipeline, r.pipeline_version, r.policy, r.model_version,
    p.received_at, r.read_at,
    f.id AS field_id, p.id AS page_id, r.id AS reading_id, f.correction_id,
    f.item, f.alternatives, f.words_left, f.words_top, f.words_right, f.words_bottom, d.stated_amount, r.line_reader
FROM pages AS p
JOIN documents AS d ON d.id = p.document_id
JOIN readings AS r ON r.page_id = p.id AND r.is_current
JOIN fields AS f ON f.reading_id = r.id
LEFT JOIN corrections AS c ON c.id = f.correction_id
"""
PAST_CHANGES = """
INSERT INTO changes (kind, document_id, page, at)
SELECT kind, document_id, number, at FROM (
    SELECT 'read' AS kind, p.document_id, p.number, r.read_at AS at
    FROM readings AS r JOIN pages AS p ON p.id = r.page_id
    UNION ALL
    SELECT 'corrected', p.document_id, p.number, c.corrected_at
    FROM corrections AS c JOIN pages AS p ON p.id = c.page_id
    UNION ALL
    SELECT 'failed', document_id, number, coalesce(finished_at, queued_at) FROM pages WHERE state = 'failed'
) AS past ORDER BY at, document_id, number
"""
PAGES_DELIVERED = """
UPDATE sources SET first_page = 1, last_page = (SELECT page_count FROM documents WHERE id = sources.document_id)
"""
PAGES_RECEIVED = """
UPDATE pages SET (batch, received_at) = (SELECT batch, received_at FROM documents WHERE id = pages.document_id)
"""


def only_where(condition: str) -> dict[str, Any]:
    return {"sqlite_where": sa.text(condition), "postgresql_where": sa.text(condition)}


def upgrade() -> None:
    add_columns()
    op.execute(PAGES_DELIVERED)
    op.execute(PAGES_RECEIVED)
    add_tables()
    add_indexes()
    count_pages()
    op.execute(PAST_CHANGES)
    if op.get_bind().dialect.name == "sqlite":
        op.execute("DROP VIEW current_fields")
        op.execute(CURRENT_FIELDS)
    else:  # users' own views and grants depend on it
        op.execute(CURRENT_FIELDS.replace("CREATE", "CREATE OR REPLACE"))


def add_columns() -> None:
    op.add_column("documents", sa.Column("stated_amount", sa.Text()))
    op.add_column("sources", sa.Column("first_page", sa.Integer()))
    op.add_column("sources", sa.Column("last_page", sa.Integer()))
    op.add_column("sources", sa.Column("is_alias", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.add_column("pages", sa.Column("fingerprint", sa.Text()))
    op.add_column("pages", sa.Column("batch", sa.Text()))
    op.add_column("pages", sa.Column("received_at", TIME))
    op.add_column("pages", sa.Column("dismissed_by", sa.Text()))
    op.add_column("readings", sa.Column("line_reader", sa.Text()))
    op.add_column("readings", sa.Column("is_blank", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.add_column("corrections", sa.Column("item", sa.Integer(), nullable=False, server_default="1"))
    op.add_column("corrections", sa.Column("converts_id", ID))
    op.add_column("fields", sa.Column("item", sa.Integer(), nullable=False, server_default="1"))
    op.add_column("fields", sa.Column("alternatives", sa.Text(), nullable=False, server_default="[]"))
    for side in ("left", "top", "right", "bottom"):
        op.add_column("fields", sa.Column(f"words_{side}", sa.Integer()))
    op.add_column("fields", sa.Column("doubt", sa.Text()))
    op.add_column("fields", sa.Column("held_correction_id", ID))


def add_tables() -> None:
    op.create_table(
        "identities",
        sa.Column("page_id", ID, nullable=False),
        sa.Column("item", sa.Integer(), nullable=False),
        sa.Column("identity", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["page_id"], ["pages.id"], name="fk_identities_page_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("page_id", "item", name="pk_identities"),
    )
    op.create_table(
        "control_figures",
        sa.Column("batch", sa.Text(), nullable=False),
        sa.Column("field", sa.Text()),
        sa.Column("total", sa.Text()),
        sa.Column("count", sa.Integer()),
        sa.PrimaryKeyConstraint("batch", name="pk_control_figures"),
    )
    op.create_table(
        "changes",
        sa.Column("id", ID, nullable=False),
        sa.Column("place", sa.BigInteger()),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("document_id", ID, nullable=False),
        sa.Column("page", sa.Integer(), nullable=False),
        sa.Column("at", TIME, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_changes"),
        sa.UniqueConstraint("place", name="uq_changes_place"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "installation",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("storage_tied_at", TIME),
        sa.Column("page_count", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_installation"),
    )
    op.create_table(
        "discarded_scans",
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("sha256", name="pk_discarded_scans"),
    )


def add_indexes() -> None:
    op.create_index("ix_documents_pipeline", "documents", ["pipeline", "id"])
    op.create_index("ix_pages_batch", "pages", ["batch"])
    op.create_index("ix_pages_fingerprint", "pages", ["fingerprint"])
    op.create_index("ix_identities_identity", "identities", ["identity"])
    op.drop_index("ix_sources_batch", "sources")
    op.create_index("ix_sources_batch", "sources", ["batch", "received_at"])
    op.drop_index("ix_fields_awaiting_review", "fields")
    awaits_review = "(doubt IS NOT NULL OR (status = 'review' OR audit) AND correction_id IS NULL)"
    op.create_index("ix_fields_awaiting_review", "fields", ["reading_id"], **only_where(awaits_review))
    op.create_index("ix_fields_audited", "fields", ["correction_id"], **only_where("audit"))
    op.create_index("ix_fields_blank", "fields", ["reading_id"], **only_where("status = 'blank'"))
    op.create_index("ix_readings_blank", "readings", ["page_id"], **only_where("is_blank AND is_current"))
    op.create_index("ix_changes_unplaced", "changes", ["id"], **only_where("place IS NULL"))


def count_pages() -> None:
    """Only intake and purge add or delete pages, and they take turns anyway, so the one row makes nobody wait."""
    first_row = sa.text("INSERT INTO installation (id, page_count) SELECT :id, count(*) FROM pages")
    op.execute(first_row.bindparams(id=secrets.token_hex(16)))
    for event, rows, sign in (("insert", "NEW", "+"), ("delete", "OLD", "-")):
        name, update = f"count_pages_on_{event}", f"UPDATE installation SET page_count = page_count {sign}"
        trigger = f"CREATE TRIGGER {name} AFTER {event} ON pages"
        if op.get_bind().dialect.name == "sqlite":
            op.execute(f"{trigger} BEGIN {update} 1; END")
        else:
            body = f"BEGIN {update} (SELECT count(*) FROM changed); RETURN NULL; END"
            op.execute(f"CREATE OR REPLACE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$ {body} $$")
            op.execute(f"{trigger} REFERENCING {rows} TABLE AS changed FOR EACH STATEMENT EXECUTE FUNCTION {name}()")
