"""What tells one paper from all others: the values of its pipeline's `identity` fields."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from hdr_worker.pipeline_files.schema import Pipeline
from hdr_worker.store.books.answers import AnsweredField
from hdr_worker.store.books.records import Item


class Identity(NamedTuple):
    """Hashes, so that no account number is stored a second time."""

    required_part: str
    optional_part: str | None

    def differs_from(self, other: "Identity") -> bool:
        """An optional field that one of them lacks may only have been missed, so it does not tell them apart."""
        optional_parts = {self.optional_part, other.optional_part} - {None}
        return self.required_part != other.required_part or len(optional_parts) > 1


def stored_identity(item: Item) -> Identity | None:
    return None if item.identity is None else Identity(item.identity, item.optional_part)


def identity_of(item: Item, pipeline: Pipeline | None, fields: Sequence[AnsweredField]) -> Identity | None:
    """A reading that does not look for an identity, or does not find the item, leaves it the one that it had."""
    values = {field.read.name: field.value for field in fields}
    if pipeline is None or not pipeline.identity or values.keys().isdisjoint(pipeline.identity):
        return stored_identity(item)
    return identity_from(pipeline, values)


def identity_from(pipeline: Pipeline, values: Mapping[str, str | None]) -> Identity | None:
    names = pipeline.identity or ()
    optional = {spec.name for spec in pipeline.fields if spec.optional}
    required = [name for name in names if name not in optional] or list(names)
    required_part = _hashed([values.get(name) for name in required])
    optional_part = _hashed([values.get(name) for name in names if name not in required])
    return None if required_part is None else Identity(required_part, optional_part)


def _hashed(values: Sequence[str | None]) -> str | None:
    return hashlib.sha256("|".join(map(str, values)).encode()).hexdigest()[:32] if values and all(values) else None
