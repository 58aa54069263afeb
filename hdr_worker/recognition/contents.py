"""The documents of a page, as a first reading found them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from hdr_worker.pipeline_files.schema import Pipeline
from hdr_worker.recognition.fields import unread
from hdr_worker.recognition.judge import Judge
from hdr_worker.recognition.placing.frame import Frame
from hdr_worker.recognition.placing.grids import on_its_rules
from hdr_worker.recognition.placing.items import Item
from hdr_worker.recognition.reporting import Found
from hdr_worker.recognition.way_up import fits, read_upright

_MISPLACED = "its fields were not found where they belong"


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


def read_item(item: Item, pipeline: Pipeline, judge: Judge) -> Document:
    item = on_its_rules(item, pipeline)
    fields = read_upright(item.ways, pipeline, judge)
    frame = fields[0].frame if fields else item.ways[0]
    known = item.known and frame is item.ways[0]
    return Document(frame, fields, None if known or fits(fields, pipeline) else _MISPLACED, item.doubts, known)


def unplaced(whole: Frame, why: str, pipeline: Pipeline, judge: Judge) -> Contents:
    return Contents([Document(whole, unread(whole, pipeline, judge), why, placed=False)])
