"""The views, which the migrations define and docs/database.md describes."""

import sqlalchemy as sa
from sqlalchemy import BigInteger, Boolean, Double, Integer, Text

from hdr_worker.store.clock import UtcTime
from hdr_worker.store.tables import BOX_COLUMNS, WORDS_COLUMNS

# Each page's latest reading, with the corrections in force laid over it.
current_fields = sa.table(
    "current_fields",
    *(sa.column(name, BigInteger) for name in ("field_id", "document_id", "page_id", "reading_id", "correction_id")),
    *(sa.column(name, Integer) for name in ("page", "position", "item", *BOX_COLUMNS, *WORDS_COLUMNS)),
    *(sa.column(name, Text) for name in ("source", "batch", "field", "format", "text", "value", "status", "reason")),
    *(sa.column(name, Text) for name in ("machine_value", "machine_status", "correction", "reviewer")),
    *(sa.column(name, Text) for name in ("alternatives", "stated_amount", "line_reader")),
    *(sa.column(name, Text) for name in ("pipeline", "pipeline_version", "policy", "model_version")),
    *(sa.column(name, UtcTime) for name in ("received_at", "read_at", "corrected_at")),
    sa.column("confidence", Double),
    sa.column("audit", Boolean),
    sa.column("item_id", BigInteger),
    sa.column("item_state", Text),
)

current_items = sa.table(
    "current_items",
    *(sa.column(name, BigInteger) for name in ("item_id", "document_id", "page_id", "reading_id", "original_id")),
    *(sa.column(name, Integer) for name in ("page", "item", "transaction_number", "version")),
    *(sa.column(name, Text) for name in ("source", "kind", "role", "batch", "state", "warning")),
)
