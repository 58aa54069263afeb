"""Which documents a page holds. Placing proposes where they lie, and a first reading of each bears it out or not."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from hdr_worker.choices import Policy
from hdr_worker.recognition.fields import unread
from hdr_worker.recognition.judge import Judge
from hdr_worker.recognition.pipelines.schema import Pipeline
from hdr_worker.recognition.placing import empty, shapes
from hdr_worker.recognition.placing.code_lines import has_code_line
from hdr_worker.recognition.placing.document import has_ink_outside
from hdr_worker.recognition.placing.forms import find_forms, why_unaligned
from hdr_worker.recognition.placing.frame import Frame
from hdr_worker.recognition.placing.grids import on_its_rules
from hdr_worker.recognition.placing.items import Item, outline_of, reading_order
from hdr_worker.recognition.placing.reference import load_reference
from hdr_worker.recognition.placing.sheet import is_cut_off
from hdr_worker.recognition.placing.text_lines import find_lines
from hdr_worker.recognition.reporting import Found
from hdr_worker.recognition.way_up import convincing, fits, read_upright, recognized

OTHER_WRITING = "The page also holds writing outside the documents that were found. It may be another one."
_PAGE_PIXELS, _DOCUMENT_PIXELS = 400_000, 220_000  # at which text is looked for
_SAME_PAPER = 0.8  # the smaller area over the larger
_SMALLEST_PAGE = 200  # pixels each way; less is a field that was cut out, and a required field may not be empty
_MISPLACED = "its fields were not found where they belong"
_CUT_OFF = "A part of this field lies outside the scan."
_NO_CODE_LINE = "Unlike the others on the page, this document shows no code line. It may be a stub."


@dataclass(frozen=True)
class Document:
    frame: Frame
    fields: list[Found]
    """As the digit reader alone found them."""
    misfit: str | None = None
    """Why it cannot be taken for the pipeline's kind of document."""
    doubts: Mapping[str, str] = field(default_factory=dict)
    known: bool = False
    """Whether it is plainly the pipeline's kind of document, whatever its fields hold."""
    placed: bool = True
    """False if `frame` is merely the page."""


@dataclass(frozen=True)
class Contents:
    documents: list[Document] = field(default_factory=list)
    """In reading order."""
    other_writing: bool = False
    absent: str | None = None
    """Why there is no document: the page is blank, or a back."""


def find_documents(whole: Frame, pipeline: Pipeline, judge: Judge) -> Contents:
    if pipeline.reference_image is not None:
        contents = _by_reference(whole, pipeline.reference_image, pipeline, judge)
    elif pipeline.aspect is not None:
        contents = _by_shape(whole, pipeline.aspect, pipeline, judge)
    else:
        contents = _as_scanned(whole, pipeline, judge)
    order = reading_order([outline_of(document.frame) for document in contents.documents])
    return replace(contents, documents=[contents.documents[index] for index in order])


def _read(item: Item, pipeline: Pipeline, judge: Judge) -> Document:
    item = on_its_rules(item, pipeline)
    fields = read_upright(item.ways, pipeline, judge)
    frame = fields[0].frame if fields else item.ways[0]
    known = item.known and frame is item.ways[0]
    return Document(frame, fields, None if known or fits(fields, pipeline) else _MISPLACED, item.doubts, known)


def _unplaced(whole: Frame, why: str, pipeline: Pipeline, judge: Judge) -> Contents:
    return Contents([Document(whole, unread(whole, pipeline, judge), why, placed=False)])


def _as_scanned(whole: Frame, pipeline: Pipeline, judge: Judge) -> Contents:
    anywhere = all(spec.find in ("search", "all") for spec in pipeline.fields)
    document = _read(
        Item([whole.turned(quarters) for quarters in ((0, 1, 3, 2) if anywhere else (0,))]), pipeline, judge
    )
    is_page = min(whole.width, whole.height) >= _SMALLEST_PAGE
    if is_page and not any(found.decoding.best.digits for found in document.fields) and empty.is_blank(whole):
        return Contents(absent=empty.BLANK)
    return Contents([document])


def _by_reference(whole: Frame, image: bytes, pipeline: Pipeline, judge: Judge) -> Contents:
    reference = load_reference(image)
    items, failed = find_forms(whole, pipeline, reference)
    if not items:
        if empty.is_blank(whole):
            return Contents(absent=empty.BLANK)
        return _unplaced(whole, why_unaligned(whole, reference, failed), pipeline, judge)
    documents = []
    for item in items:
        document = _read(item, pipeline, judge)
        boxed = [found for found in document.fields if found.spec.find == "box"]
        cut_off = {found.name: _CUT_OFF for found in boxed if is_cut_off(found.frame, found.region)}
        documents.append(replace(document, doubts={**document.doubts, **cut_off}))
    return Contents(documents, other_writing=failed is not None)


def _by_shape(whole: Frame, aspect: shapes.Aspect, pipeline: Pipeline, judge: Judge) -> Contents:
    item = shapes.quick_item(whole, aspect)
    quick = _read(item, pipeline, judge) if item else None
    several = bool(quick and shapes.has_gutter(quick.frame))
    cheap = judge.policy is Policy.FAST or pipeline.segmenter == "classic"
    if item and quick and recognized(quick.fields, pipeline) and not several:
        if shapes.fills(item, whole) or (convincing(quick.fields) and not has_ink_outside(whole, [item.outline])):
            return Contents([quick])
    elif empty.is_blank(whole):
        return Contents(absent=empty.BLANK)
    elif quick and (ways := shapes.ways_to_lie(whole, aspect)):
        lines = find_lines(ways[0], _DOCUMENT_PIXELS)
        if pipeline.back and empty.is_written_across(ways[0], lines):
            return Contents(absent=empty.BACK)
        spanned = item and shapes.fills(item, whole) and shapes.is_spanned(quick.frame, lines)
        if spanned and not cheap and has_code_line(quick.frame, lines):
            return Contents([replace(quick, misfit=None, known=True)])
        if pipeline.back and not cheap and empty.says_little_but(ways[0], lines, pipeline.back):
            return Contents(absent=empty.BACK)

    if not cheap:
        contents = _searched(whole, aspect, quick, pipeline, judge)
    elif sheets := shapes.plain_sheets(whole, aspect):
        documents = [_read(sheet, pipeline, judge) for sheet in sheets]
        contents = Contents(documents, has_ink_outside(whole, [sheet.outline for sheet in sheets]))
    else:
        contents = (
            Contents([quick], several or has_ink_outside(whole, [item.outline])) if item and quick else Contents()
        )
    return contents if contents.documents else _unplaced(whole, "no document of its shape was found", pipeline, judge)


def _searched(
    whole: Frame, aspect: shapes.Aspect, quick: Document | None, pipeline: Pipeline, judge: Judge
) -> Contents:
    found = shapes.search(whole, find_lines(whole, _PAGE_PIXELS), aspect)
    read = [_read(item, pipeline, judge) for item in found.items]
    if quick and len(read) == 1 and _area(read[0]) > _SAME_PAPER * _area(quick) > _SAME_PAPER**2 * _area(read[0]):
        read = [quick] if recognized(quick.fields, pipeline) >= recognized(read[0].fields, pipeline) else read
    read = [
        replace(one, known=True, misfit=None) if not one.known and has_code_line(one.frame, found.lines) else one
        for one in read
    ]
    kept = [one for one in read if one.known or recognized(one.fields, pipeline)]
    if any(one.known for one in kept):
        # A stub repeats its cheque's amount, which must not count twice.
        stub = {spec.name: _NO_CODE_LINE for spec in pipeline.fields}
        kept = [one if one.known else replace(one, doubts=stub) for one in kept if one.known or _is_complete(one)]
    if not kept:
        spares = [_read(sheet, pipeline, judge) for sheet in shapes.plain_sheets(whole, aspect)]
        tried = [*sorted(read, key=_area, reverse=True), *spares, *([quick] if quick else [])]
        kept = sorted(tried, key=lambda one: not recognized(one.fields, pipeline))[:1]
    return Contents(kept, bool(kept) and found.leaves_writing([outline_of(one.frame) for one in kept]))


def _area(document: Document) -> float:
    return document.frame.width * document.frame.height


def _is_complete(document: Document) -> bool:
    return all(found.decoding.best.value or found.spec.optional for found in document.fields)
