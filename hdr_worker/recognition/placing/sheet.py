"""Lay a pipeline on a page: the frames in which it may be read, and where its fields are in them."""

from dataclasses import replace

from hdr_worker.recognition.ink import Floats
from hdr_worker.recognition.pipelines.schema import FieldSpec, Pipeline
from hdr_worker.recognition.placing.alignment import align
from hdr_worker.recognition.placing.document import find_document
from hdr_worker.recognition.placing.frame import Frame, Region
from hdr_worker.recognition.placing.reference import load_reference
from hdr_worker.recognition.placing.rules import Rules
from hdr_worker.scans.page import Page


def frames(page: Page, pipeline: Pipeline) -> list[Frame]:
    """Return the ways in which the page may lie, the likeliest first. None is left if it does not fit."""
    whole = Frame.whole(page)
    if pipeline.reference_image is not None:
        alignment = align(load_reference(pipeline.reference_image), whole, [])
        return [_on_its_rules(alignment.frame, pipeline)] if alignment and alignment.holds else []
    if pipeline.aspect is not None:
        least, greatest = pipeline.aspect
        for document in (find_document(whole), whole):
            shape = document.width / document.height
            turns = [(0, shape), (2, shape), (1, 1 / shape), (3, 1 / shape)]
            if fitting := [document.turned(quarters) for quarters, aspect in turns if least <= aspect <= greatest]:
                return fitting
        return []
    if all(spec.find in ("search", "all") for spec in pipeline.fields):
        return [whole.turned(quarters) for quarters in (0, 1, 3, 2)]
    return [whole]


def field_region(frame: Frame, pipeline: Pipeline, spec: FieldSpec) -> Region:
    if spec.box is None:
        return frame.region
    return frame.regions.get(spec.name) or frame.scaled(spec.box)


def _on_its_rules(frame: Frame, pipeline: Pipeline) -> Frame:
    rules = Rules(frame)
    boxed = [(spec.name, spec.box) for spec in pipeline.fields if spec.box and spec.find == "box"]
    return replace(frame, regions={name: rules.snapped(frame.scaled(box)) for name, box in boxed})


def place_fields(page: Page, pipeline: Pipeline) -> dict[str, Floats] | None:
    """Return each field's (4, 2) corners in the viewer's pixels, or None if the page does not fit."""
    for frame in frames(page, pipeline):
        return {spec.name: frame.outline(field_region(frame, pipeline, spec)) for spec in pipeline.fields}
    return None
