"""Read one page: find the documents on it, and in each of them the pipeline's fields."""

from dataclasses import replace

from hdr_worker.choices import Classifier, Policy
from hdr_worker.recognition.documents import OTHER_WRITING, Document, find_documents
from hdr_worker.recognition.fields import refused, settle, unread
from hdr_worker.recognition.judge import Judge
from hdr_worker.recognition.model import Model
from hdr_worker.recognition.pipelines.schema import Pipeline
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
    contents = find_documents(whole, pipeline, judge)
    if contents.absent:
        return [
            replace(one, absent=contents.absent) for one in unread(whole, pipeline, judge) if one.spec.find != "all"
        ]
    fields = []
    for number, document in enumerate(contents.documents, start=1):
        # One look at the page settles the question, so only its first document raises it.
        notice = OTHER_WRITING if contents.other_writing and number == 1 else None
        fields += [replace(found, item=number) for found in _finished(document, notice, pipeline, judge)]
    return fields


def _finished(document: Document, notice: str | None, pipeline: Pipeline, judge: Judge) -> list[Found]:
    if document.misfit:
        return refused(document.fields, f'The page does not fit the pipeline "{pipeline.name}": {document.misfit}.')
    return [
        replace(found, objection=notice or document.doubts.get(found.name) or found.objection)
        for found in settle(document.fields, pipeline, judge)
    ]
