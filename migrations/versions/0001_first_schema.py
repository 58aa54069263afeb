"""Create the tables and the view of current fields."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
TIME = sa.DateTime(timezone=True)
CURRENT_FIELDS = """
CREATE VIEW current_fields AS
SELECT
    p.document_id, d.source, d.batch, p.number AS page, f.position, f.name AS field, f.format,
    CASE WHEN c.id IS NULL THEN f.value ELSE c.value END AS value,
    CASE WHEN c.id IS NOT NULL THEN 'confirmed' WHEN f.audit THEN 'review' ELSE f.status END AS status,
    CASE WHEN c.action = 'unreadable' THEN 'unreadable' WHEN c.id IS NOT NULL THEN NULL
         WHEN f.audit THEN 'sampled for audit' ELSE f.reason END AS reason,
    f.text, f.confidence, f.value AS machine_value, f.status AS machine_status, f.audit,
    f.box_left, f.box_top, f.box_right, f.box_bottom,
    c.action AS correction, c.reviewer, c.corrected_at,
    r.pipeline, r.pipeline_version, r.policy, r.model_version, d.received_at, r.read_at,
    f.id AS field_id, p.id AS page_id, r.id AS reading_id, f.correction_id
FROM pages AS p
JOIN documents AS d ON d.id = p.document_id
JOIN readings AS r ON r.page_id = p.id AND r.is_current
JOIN fields AS f ON f.reading_id = r.id
LEFT JOIN corrections AS c ON c.id = f.correction_id
"""


def only_where(condition: str) -> dict[str, Any]:
    return {"sqlite_where": sa.text(condition), "postgresql_where": sa.text(condition)}


def upgrade() -> None:
    op.create_table(
        "documents",
        sa.Column("id", ID, nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("batch", sa.Text()),
        sa.Column("pipeline", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("size", sa.BigInteger(), nullable=False),
        sa.Column("page_count", sa.Integer(), nullable=False),
        sa.Column("has_scan", sa.Boolean(), nullable=False),
        sa.Column("received_at", TIME, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_documents"),
        sa.UniqueConstraint("sha256", "pipeline", name="uq_documents_sha256_pipeline"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "models",
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("added_at", TIME, nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("version", name="pk_models"),
    )
    op.create_table(
        "pipelines",
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("version", name="pk_pipelines"),
    )
    op.create_table(
        "workers",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("concurrency", sa.Integer(), nullable=False),
        sa.Column("started_at", TIME, nullable=False),
        sa.Column("seen_at", TIME, nullable=False),
        sa.Column("alive_until", TIME, nullable=False),
        sa.PrimaryKeyConstraint("name", name="pk_workers"),
    )
    op.create_table(
        "default_models",
        sa.Column("id", ID, nullable=False),
        sa.Column("model_version", sa.Text()),
        sa.Column("chosen_by", sa.Text(), nullable=False),
        sa.Column("chosen_at", TIME, nullable=False),
        sa.ForeignKeyConstraint(["model_version"], ["models.version"], name="fk_default_models_model_version"),
        sa.PrimaryKeyConstraint("id", name="pk_default_models"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "pages",
        sa.Column("id", ID, nullable=False),
        sa.Column("document_id", ID, nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("error", sa.Text()),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("priority", sa.SmallInteger(), nullable=False),
        sa.Column("pipeline_version", sa.Text(), nullable=False),
        sa.Column("model_version", sa.Text(), nullable=False),
        sa.Column("policy", sa.Text(), nullable=False),
        sa.Column("classifier", sa.Text()),
        sa.Column("queued_at", TIME, nullable=False),
        sa.Column("published_at", TIME),
        sa.Column("started_at", TIME),
        sa.Column("finished_at", TIME),
        sa.Column("worker", sa.Text()),
        sa.Column("worker_pid", sa.Integer()),
        sa.Column("lease", sa.Text()),
        sa.Column("lease_ends_at", TIME),
        sa.ForeignKeyConstraint(["document_id"], ["documents.id"], name="fk_pages_document_id", ondelete="CASCADE"),
        sa.ForeignKeyConstraint(["model_version"], ["models.version"], name="fk_pages_model_version"),
        sa.ForeignKeyConstraint(["pipeline_version"], ["pipelines.version"], name="fk_pages_pipeline_version"),
        sa.PrimaryKeyConstraint("id", name="pk_pages"),
        sa.UniqueConstraint("document_id", "number", name="uq_pages_document_id_number"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_pages_finished_at", "pages", ["finished_at"], **only_where("finished_at IS NOT NULL"))
    op.create_index("ix_pages_queue", "pages", ["state", "priority", "published_at", "id"])
    op.create_table(
        "sources",
        sa.Column("id", ID, nullable=False),
        sa.Column("document_id", ID, nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("batch", sa.Text()),
        sa.Column("received_at", TIME, nullable=False),
        sa.ForeignKeyConstraint(["document_id"], ["documents.id"], name="fk_sources_document_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id", name="pk_sources"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_sources_batch", "sources", ["batch"])
    op.create_index("ix_sources_document_id", "sources", ["document_id"])
    op.create_index("ix_sources_source", "sources", ["source"])
    op.create_table(
        "readings",
        sa.Column("id", ID, nullable=False),
        sa.Column("page_id", ID, nullable=False),
        sa.Column("is_current", sa.Boolean(), nullable=False),
        sa.Column("pipeline", sa.Text(), nullable=False),
        sa.Column("pipeline_version", sa.Text(), nullable=False),
        sa.Column("model_version", sa.Text(), nullable=False),
        sa.Column("policy", sa.Text(), nullable=False),
        sa.Column("classifier", sa.Text()),
        sa.Column("width", sa.Integer(), nullable=False),
        sa.Column("height", sa.Integer(), nullable=False),
        sa.Column("worker", sa.Text(), nullable=False),
        sa.Column("seconds", sa.Double(), nullable=False),
        sa.Column("read_at", TIME, nullable=False),
        sa.ForeignKeyConstraint(["model_version"], ["models.version"], name="fk_readings_model_version"),
        sa.ForeignKeyConstraint(["page_id"], ["pages.id"], name="fk_readings_page_id", ondelete="CASCADE"),
        sa.ForeignKeyConstraint(["pipeline_version"], ["pipelines.version"], name="fk_readings_pipeline_version"),
        sa.PrimaryKeyConstraint("id", name="pk_readings"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_readings_page_id", "readings", ["page_id"])
    op.create_index("uq_readings_current", "readings", ["page_id"], unique=True, **only_where("is_current"))
    op.create_table(
        "corrections",
        sa.Column("id", ID, nullable=False),
        sa.Column("page_id", ID, nullable=False),
        sa.Column("field", sa.Text(), nullable=False),
        sa.Column("reading_id", ID, nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("value", sa.Text()),
        sa.Column("replaces_id", ID),
        sa.Column("reviewer", sa.Text(), nullable=False),
        sa.Column("corrected_at", TIME, nullable=False),
        sa.ForeignKeyConstraint(["page_id"], ["pages.id"], name="fk_corrections_page_id", ondelete="CASCADE"),
        sa.ForeignKeyConstraint(["reading_id"], ["readings.id"], name="fk_corrections_reading_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id", name="pk_corrections"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_corrections_page_id", "corrections", ["page_id"])
    op.create_index("ix_corrections_reading_id", "corrections", ["reading_id"])
    op.create_index("ix_corrections_value", "corrections", ["value"])
    op.create_table(
        "fields",
        sa.Column("id", ID, nullable=False),
        sa.Column("reading_id", ID, nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("format", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("value", sa.Text()),
        sa.Column("confidence", sa.Double(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text()),
        sa.Column("audit", sa.Boolean(), nullable=False),
        sa.Column("correction_id", ID),
        sa.Column("box_left", sa.Integer(), nullable=False),
        sa.Column("box_top", sa.Integer(), nullable=False),
        sa.Column("box_right", sa.Integer(), nullable=False),
        sa.Column("box_bottom", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["correction_id"], ["corrections.id"], name="fk_fields_correction_id", ondelete="SET NULL"
        ),
        sa.ForeignKeyConstraint(["reading_id"], ["readings.id"], name="fk_fields_reading_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id", name="pk_fields"),
        sa.UniqueConstraint("reading_id", "position", name="uq_fields_reading_id_position"),
        sqlite_autoincrement=True,
    )
    op.create_index(
        "ix_fields_awaiting_review",
        "fields",
        ["reading_id"],
        **only_where("(status = 'review' OR audit) AND correction_id IS NULL"),
    )
    op.create_index("ix_fields_correction_id", "fields", ["correction_id"], **only_where("correction_id IS NOT NULL"))
    op.create_index("ix_fields_value", "fields", ["value"])
    op.create_table(
        "digits",
        sa.Column("field_id", ID, nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("digit", sa.SmallInteger(), nullable=False),
        sa.Column("confidence", sa.Double(), nullable=False),
        sa.Column("runner_up", sa.SmallInteger(), nullable=False),
        sa.Column("runner_up_confidence", sa.Double(), nullable=False),
        sa.Column("classifier", sa.Text(), nullable=False),
        sa.Column("box_left", sa.Integer(), nullable=False),
        sa.Column("box_top", sa.Integer(), nullable=False),
        sa.Column("box_right", sa.Integer(), nullable=False),
        sa.Column("box_bottom", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["field_id"], ["fields.id"], name="fk_digits_field_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("field_id", "position", name="pk_digits"),
        sqlite_with_rowid=False,
    )
    op.execute(CURRENT_FIELDS)
