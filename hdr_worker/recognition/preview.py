"""Show where a pipeline's fields fall on a scan, or why they fall nowhere."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from hdr_worker.choices import Policy
from hdr_worker.pipeline_files.schema import Pipeline
from hdr_worker.recognition.code_line.fields import code_line_fields, split_off
from hdr_worker.recognition.contents import Document
from hdr_worker.recognition.documents import OTHER_WRITING, find_documents
from hdr_worker.recognition.judge import Judge
from hdr_worker.recognition.model import load_model
from hdr_worker.recognition.model_folder import find_model
from hdr_worker.recognition.overlay import Outlined, draw_mismatch, draw_regions
from hdr_worker.recognition.placing.alignment import align
from hdr_worker.recognition.placing.frame import Frame
from hdr_worker.recognition.placing.reference import load_reference
from hdr_worker.recognition.placing.sheet import field_region, page_for
from hdr_worker.scans import Scan

_SIDE = 2000


@dataclass(frozen=True)
class Preview:
    picture: NDArray[np.uint8]
    fields: int
    misfit: str | None = None
    remarks: list[str] = field(default_factory=list)


def preview(scan: Scan, number: int, pipeline: Pipeline) -> Preview:
    whole = Frame.whole(page_for(scan, number, pipeline))
    model = load_model(find_model("default"))
    pipeline, coded = split_off(pipeline)
    contents = find_documents(whole, pipeline, Judge(model, Policy.BALANCED, None))
    sheet = scan.page(number, colour=True, longest_side=_SIDE)
    placed = [document for document in contents.documents if document.placed]
    if not placed:
        why = contents.documents[0].misfit if contents.documents else str(contents.absent).lower().rstrip(".")
        if pipeline.reference_image is None:
            return Preview(draw_regions(sheet, []), 0, why)
        reference = load_reference(pipeline.reference_image)
        best = align(reference, whole, [])
        found = best.found if best else np.zeros(len(reference.landmarks), bool)
        landmarks = reference.landmarks / (reference.width, reference.height)
        return Preview(draw_mismatch(reference.page, sheet, landmarks, found), 0, why)

    regions = [region for document in placed for region in _regions(document, pipeline)]
    doubted = defaultdict(list)
    for document in placed:
        for one in code_line_fields(document.frame, None, coded, model) if coded else ():
            if digits := [place for place, _ in one.decoding.best.digits]:
                extent = one.decoding.verdict.row[digits].extent
                regions.append(Outlined(one.frame.outline(extent), one.name, 1, bool(one.complaint)))
            if one.complaint:
                doubted[one.complaint].append(one.name)
        for name, doubt in document.doubts.items():
            doubted[doubt].append(name)
    remarks = [f"{', '.join(names[:4])}{', ...' * (len(names) > 4)}: {doubt}" for doubt, names in doubted.items()]
    remarks += [f"As it is filled in, the page would go to review: {one.misfit}." for one in placed if one.misfit]
    return Preview(draw_regions(sheet, regions), len(regions), None, remarks + [OTHER_WRITING] * contents.other_writing)


def _regions(document: Document, pipeline: Pipeline) -> list[Outlined]:
    """Of a table's cells only the first row's are named."""
    return [
        Outlined(
            document.frame.outline(field_region(document.frame, pipeline, spec)),
            "" if spec.cell and spec.cell.row > 1 else spec.name,
            spec.cells or 1,
            spec.name in document.doubts,
        )
        for spec in pipeline.fields
    ]
