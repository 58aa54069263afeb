"""What sends a field to review whatever its confidence."""

from dataclasses import replace

from hdr_worker.choices import MARK_FORMATS
from hdr_worker.pipeline_files.schema import FieldSpec, Pipeline
from hdr_worker.recognition.formats.decoding import Decoding
from hdr_worker.recognition.formats.doubts import Doubt, surprise
from hdr_worker.recognition.layout.items import Item
from hdr_worker.recognition.scoring.field import Field

OTHER_WRITING = "The page also holds writing outside the documents that were found. It may be another one."
_MORE_LIKELY_THAN_NOT = surprise(0.5)
_SIGNS_OF_FIT = 2
_SOUGHT = {"choice": "mark", "barcode": "barcode", "text": "text"}


def veto(spec: FieldSpec, decoding: Decoding) -> str | None:
    """Return the reason that lies in the field itself."""
    best = decoding.best
    if best.objection:  # it breaks a rule of the field, or words say otherwise
        return best.objection
    if best.strength(Doubt.SIGN) > _MORE_LIKELY_THAN_NOT and not best.vouched:
        is_number = "A sign or letter was written that is no part of a number."
        return is_number if best.value else "The place holds letters or signs, and no number."
    if best.value == "" and not spec.optional:
        sought = _SOUGHT.get(spec.format, "number")
        return f"No {sought} that fits was found." if spec.find == "search" else f"No {sought} was found."
    return None


def with_vetoes(fields: list[Field], item: Item, pipeline: Pipeline, other_writing: bool) -> list[Field]:
    """Add the reasons that lie in the item or its page. A code line shows by itself where it belongs."""
    misfit = misfit_of(item, fields)
    refusal = misfit and f'The page does not fit the pipeline "{pipeline.name}": {misfit}.'
    notice = OTHER_WRITING if other_writing else None
    return [
        field
        if field.spec.find == "code-line"
        else replace(
            field, objection=refusal or notice or item.doubts.get(field.name) or field.objection, refused=bool(refusal)
        )
        for field in fields
    ]


def misfit_of(item: Item, fields: list[Field]) -> str | None:
    """Return why an item cannot be taken for the pipeline's kind of document."""
    return item.misfit or (None if item.known or _fits(fields) else "its fields were not found where they belong")


def _fits(fields: list[Field]) -> bool:
    """A layout of several boxes is borne out by two values, labels or agreeing words. Any paper has a mark or none."""
    boxed = [field for field in fields if field.spec.find == "box" and field.spec.format not in MARK_FORMATS]
    required = [field for field in boxed if not field.spec.optional]
    signs = sum(1 + (field.labelled or field.decoding.best.vouched) for field in required if field.decoding.best.value)
    return len(required) < _SIGNS_OF_FIT or signs >= _SIGNS_OF_FIT
