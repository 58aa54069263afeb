"""The documents of a pipeline that gives only their shape: the quick way first, and a search if that leaves doubt."""

from dataclasses import replace

import cv2

from hdr_worker.choices import Policy
from hdr_worker.pipeline_files.schema import Pipeline
from hdr_worker.recognition.contents import Contents, Document, read_item, unplaced
from hdr_worker.recognition.judge import Judge
from hdr_worker.recognition.placing import empty, shapes
from hdr_worker.recognition.placing.code_lines import has_code_line
from hdr_worker.recognition.placing.document import has_ink_outside
from hdr_worker.recognition.placing.frame import Frame, corners
from hdr_worker.recognition.placing.items import outline_of
from hdr_worker.recognition.placing.text_lines import find_lines, read_line, skim_line
from hdr_worker.recognition.sweeping.patches import patches_as_lines
from hdr_worker.recognition.way_up import convincing, recognized

_PAGE_PIXELS, _DOCUMENT_PIXELS = 400_000, 220_000  # at which text is looked for
_SAME_PAPER = 0.8  # the smaller area over the larger
_TOUCHING = 0.02  # of a document's height
_SCRAP = 0.25  # of a page that is cut to the paper
_NO_CODE_LINE = "This document lies beside another and shows no code line. It may be a stub."


def by_shape(whole: Frame, aspect: shapes.Aspect, pipeline: Pipeline, judge: Judge) -> Contents:
    if empty.is_blank(whole):  # first, since a front that shows through can be read
        return Contents(absent=empty.BLANK)
    item = shapes.quick_item(whole, aspect)
    quick = read_item(item, pipeline, judge) if item else None
    if quick and recognized(quick.fields, pipeline):
        if _stands_alone(quick, whole):
            return Contents([quick])
    elif quick and (explained := _as_cut(whole, aspect, quick, pipeline, judge)):
        return explained
    contents = (_searched if _is_thorough(pipeline, judge) else _glanced_at)(whole, aspect, quick, pipeline, judge)
    return (
        contents
        if contents.documents or contents.absent
        else unplaced(whole, "no document of its shape was found", pipeline, judge)
    )


def _is_thorough(pipeline: Pipeline, judge: Judge) -> bool:
    return judge.policy is not Policy.FAST and pipeline.segmenter != "classic"


def _stands_alone(quick: Document, whole: Frame) -> bool:
    if shapes.is_quartered(quick.frame):
        return False
    if shapes.fills(quick.frame, whole):
        return True
    return convincing(quick.fields) and not has_ink_outside(whole, [outline_of(quick.frame)])


def _as_cut(whole: Frame, aspect: shapes.Aspect, quick: Document, pipeline: Pipeline, judge: Judge) -> Contents | None:
    """Explain a page that is cut to the paper but lacks fields: it is a front with a field missing, or a back."""
    thorough = _is_thorough(pipeline, judge)
    paper = quick.frame if shapes.fills(quick.frame, whole) else next(iter(shapes.ways_to_lie(whole, aspect)), None)
    # Few fronts have nothing across their middle, so `fast` spends no time on the others.
    if paper is None or not (thorough or (pipeline.back and shapes.has_gutter(paper))):
        return None
    lines = find_lines(paper, _DOCUMENT_PIXELS) if thorough else patches_as_lines(paper)
    if thorough and paper is quick.frame:
        is_one = shapes.is_spanned(paper, lines) and not shapes.is_quartered(paper)
        if is_one and has_code_line(paper, lines):
            return Contents([replace(quick, misfit=None, known=True)])
    if pipeline.back and empty.says_little_but(paper, lines, pipeline.back, read_line if thorough else skim_line):
        return Contents(absent=empty.BACK)
    return None


def _glanced_at(
    whole: Frame, aspect: shapes.Aspect, quick: Document | None, pipeline: Pipeline, judge: Judge
) -> Contents:
    """Read the sheets that stand out from their ground, and leave all else to a person."""
    documents = [read_item(sheet, pipeline, judge) for sheet in shapes.plain_sheets(whole, aspect)]
    if documents or not quick:
        return Contents(documents, has_ink_outside(whole, [outline_of(one.frame) for one in documents]))
    return Contents([quick], shapes.is_quartered(quick.frame) or has_ink_outside(whole, [outline_of(quick.frame)]))


def _searched(
    whole: Frame, aspect: shapes.Aspect, quick: Document | None, pipeline: Pipeline, judge: Judge
) -> Contents:
    found = shapes.search(whole, find_lines(whole, _PAGE_PIXELS), aspect)
    read = [read_item(item, pipeline, judge) for item in found.items]
    if quick and len(read) == 1 and _SAME_PAPER < _area(read[0]) / _area(quick) < 1 / _SAME_PAPER:
        read = [max(quick, read[0], key=lambda one: recognized(one.fields, pipeline))]
    read = [
        replace(one, known=True, misfit=None) if not one.known and has_code_line(one.frame, found.lines) else one
        for one in read
    ]
    kept = [one for one in read if one.known or recognized(one.fields, pipeline)]
    kept = _without_stubs(kept, pipeline)
    if not kept:
        spares = [read_item(sheet, pipeline, judge) for sheet in shapes.plain_sheets(whole, aspect)]
        tried = [*sorted(read, key=_area, reverse=True), *spares, *([quick] if quick else [])]
        kept = [one for one in tried if recognized(one.fields, pipeline)][:1]
        cut = shapes.ways_to_lie(whole, aspect)
        if not kept and pipeline.back and cut and not found.code_lines and empty.is_only_endorsed(cut[0], found.lines):
            return Contents(absent=empty.BACK)
        kept = kept or [one for one in tried if not cut or _area(one) > _SCRAP * whole.width * whole.height][:1]
    return Contents(kept, bool(kept) and found.leaves_writing([outline_of(one.frame) for one in kept]))


def _area(document: Document) -> float:
    return document.frame.width * document.frame.height


def _without_stubs(documents: list[Document], pipeline: Pipeline) -> list[Document]:
    """A stub repeats its cheque's amount, which must not count twice. What only may be one is kept, for review."""
    beside_a_cheque, kept = any(one.known for one in documents), []
    for one in documents:
        attached = not one.known and _hangs_on(one, documents)
        if attached and beside_a_cheque and not _is_complete(one):
            continue
        doubted = attached or (beside_a_cheque and not one.known)
        kept.append(replace(one, doubts={spec.name: _NO_CODE_LINE for spec in pipeline.fields}) if doubted else one)
    return kept


def _hangs_on(document: Document, others: list[Document]) -> bool:
    frame, reach = document.frame, _TOUCHING * document.frame.height
    around = frame.on_page(corners((-reach, -reach, frame.width + reach, frame.height + reach)))
    return any(cv2.intersectConvexConvex(around, outline_of(one.frame))[0] > 0 for one in others if one is not document)


def _is_complete(document: Document) -> bool:
    return all(found.decoding.best.value or found.spec.optional for found in document.fields)
