"""Which documents a page holds. Placing proposes where they lie, and a first reading of each bears it out or not."""

from dataclasses import replace

from hdr_worker.pipeline_files.schema import Pipeline
from hdr_worker.recognition.by_shape import by_shape
from hdr_worker.recognition.contents import Contents, read_item, unplaced
from hdr_worker.recognition.judge import Judge
from hdr_worker.recognition.placing import empty
from hdr_worker.recognition.placing.forms import find_forms, why_unaligned
from hdr_worker.recognition.placing.frame import Frame
from hdr_worker.recognition.placing.items import Item, outline_of, reading_order
from hdr_worker.recognition.placing.reference import load_reference
from hdr_worker.recognition.placing.sheet import is_cut_off
from hdr_worker.recognition.way_up import convincing

OTHER_WRITING = "The page also holds writing outside the documents that were found. It may be another one."
_SMALLEST_PAGE = 200  # pixels each way; less is a field that was cut out, and a required field may not be empty
_CUT_OFF = "A part of this field lies outside the scan."


def find_documents(whole: Frame, pipeline: Pipeline, judge: Judge) -> Contents:
    if pipeline.reference_image is not None:
        contents = _by_reference(whole, pipeline.reference_image, pipeline, judge)
    elif pipeline.aspect is not None:
        contents = by_shape(whole, pipeline.aspect, pipeline, judge)
    else:
        contents = _as_scanned(whole, pipeline, judge)
    order = reading_order([outline_of(document.frame) for document in contents.documents])
    return replace(contents, documents=[contents.documents[index] for index in order])


def _as_scanned(whole: Frame, pipeline: Pipeline, judge: Judge) -> Contents:
    anywhere = all(spec.find in ("search", "all") for spec in pipeline.fields)
    document = read_item(
        Item([whole.turned(quarters) for quarters in ((0, 1, 3, 2) if anywhere else (0,))]), pipeline, judge
    )
    is_page = min(whole.width, whole.height) >= _SMALLEST_PAGE
    if is_page and not convincing(document.fields) and empty.is_blank(whole):
        return Contents(absent=empty.BLANK)
    return Contents([document])


def _by_reference(whole: Frame, image: bytes, pipeline: Pipeline, judge: Judge) -> Contents:
    reference = load_reference(image)
    items, failed = find_forms(whole, pipeline, reference)
    if not items:
        if empty.is_blank(whole):
            return Contents(absent=empty.BLANK)
        return unplaced(whole, why_unaligned(whole, reference, failed), pipeline, judge)
    documents = []
    for item in items:
        document = read_item(item, pipeline, judge)
        boxed = [found for found in document.fields if found.spec.find == "box"]
        cut_off = {found.name: _CUT_OFF for found in boxed if is_cut_off(found.frame, found.region)}
        documents.append(replace(document, doubts={**document.doubts, **cut_off}))
    return Contents(documents, other_writing=failed is not None)
