"""The whole schema, for Alembic: the tables, and their partial indexes.

Those are kept apart because declaring one imports every dialect that it names, which each command would pay for.
"""

from typing import Any

import sqlalchemy as sa

from hdr_worker.store.tables import AWAITS_REVIEW, changes, fields, items, metadata, pages, readings

__all__ = ["metadata"]


def _only_where(condition: str) -> dict[str, Any]:
    return {"sqlite_where": sa.text(condition), "postgresql_where": sa.text(condition)}


sa.Index("ix_pages_finished_at", pages.c.finished_at, **_only_where("finished_at IS NOT NULL"))
sa.Index("uq_readings_current", readings.c.page_id, unique=True, **_only_where("is_current"))
sa.Index("ix_fields_awaiting_review", fields.c.reading_id, **_only_where(AWAITS_REVIEW))
sa.Index("ix_fields_correction_id", fields.c.correction_id, **_only_where("correction_id IS NOT NULL"))
sa.Index("ix_fields_audited", fields.c.correction_id, **_only_where("audit"))
sa.Index("ix_fields_blank", fields.c.reading_id, **_only_where("status = 'blank'"))
sa.Index("ix_readings_blank", readings.c.page_id, **_only_where("is_blank AND is_current"))
sa.Index("ix_pages_copies", pages.c.batch, **_only_where("is_copy"))
sa.Index("ix_items_original_id", items.c.original_id, **_only_where("original_id IS NOT NULL"))
sa.Index("ix_items_moved_to", items.c.moved_to, items.c.page_id, **_only_where("moved_to IS NOT NULL"))
sa.Index("ix_items_warned", items.c.batch, **_only_where("warning IS NOT NULL"))
sa.Index("ix_changes_unplaced", changes.c.id, **_only_where("place IS NULL"))
