"""Read one page: find the documents on it, and in each of them the pipeline's fields."""

from dataclasses import replace

from hdr_worker.choices import Classifier, Policy
from hdr_worker.pipeline_files.schema import Pipeline
from hdr_worker.recognition.code_line.fields import code_line_fields, split_off, without_line
from hdr_worker.recognition.contents import Document
from hdr_worker.recognition.documents import OTHER_WRITING, find_documents
from hdr_worker.recognition.fields import refused, settle, speak_for_themselves, unread
from hdr_worker.recognition.judge import Judge
from hdr_worker.recognition.model import Model
from hdr_worker.recognition.placing.frame import Frame
from hdr_worker.recognition.reporting import Found, to_reading
from hdr_worker.recognition.results import FieldReading
from hdr_worker.scans.page import Page


def read_page(
    page: Page, pipeline: Pipeline, model: Model, policy: Policy, classifier: Classifier | None = None
) -> list[FieldReading]:
    fields = find_fields(page, pipeline, Judge(model, policy, classifier))
    return [to_reading(found, pipeline, model, policy) for found in fields]


def find_fields(page: Page, pipeline: Pipeline, judge: Judge) -> list[Found]:
    whole = Frame.whole(page)
    written, coded = split_off(pipeline)
    contents = find_documents(whole, written, judge)
    if contents.absent:
        fields = unread(whole, written, judge) + [without_line(whole, spec) for spec in coded]
        return [replace(one, absent=contents.absent) for one in _in_order(fields, pipeline) if one.spec.find != "all"]
    fields = []
    for number, document in enumerate(contents.documents, start=1):
        # One look at the page settles the question, so only its first document raises it.
        notice = OTHER_WRITING if contents.other_writing and number == 1 else None
        own = _finished(document, notice, written, judge)
        if coded:
            # A code line vouches for itself, so it is read even where the other fields were not found.
            lost = len(contents.documents) == 1 and (document.misfit or not written.fields)
            own = _in_order(
                own + code_line_fields(document.frame, whole if lost else None, coded, judge.model), pipeline
            )
        fields += [replace(found, item=number) for found in own]
    return fields


def _in_order(fields: list[Found], pipeline: Pipeline) -> list[Found]:
    places = {spec.name: place for place, spec in enumerate(pipeline.fields)}
    return sorted(fields, key=lambda found: places[found.spec.name])


def _finished(document: Document, notice: str | None, pipeline: Pipeline, judge: Judge) -> list[Found]:
    may_be_found = document.placed and judge.asks_line_reader and any(spec.beside for spec in pipeline.fields)
    is_read = may_be_found or not document.misfit
    fields = settle(document.frame, document.fields, pipeline, judge) if is_read else document.fields
    if document.misfit and not (may_be_found and speak_for_themselves(fields)):
        return refused(document.fields, f'The page does not fit the pipeline "{pipeline.name}": {document.misfit}.')
    return [replace(found, objection=notice or document.doubts.get(found.name) or found.objection) for found in fields]
