"""Show where a pipeline's fields fall on a scan, or why they fall nowhere."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from hdr_worker.choices import Policy
from hdr_worker.drawing import Outlined, draw_mismatch, draw_regions
from hdr_worker.pipeline_files.schema import FieldSpec, Pipeline
from hdr_worker.recognition.fields.extraction import read_fields
from hdr_worker.recognition.fields.readers import Options, Readers
from hdr_worker.recognition.imaging.frame import Frame
from hdr_worker.recognition.layout.analysis import PageAnalysis
from hdr_worker.recognition.layout.items import Item
from hdr_worker.recognition.layout.pages import page_for
from hdr_worker.recognition.layout.reference.alignment import align
from hdr_worker.recognition.layout.reference.landmarks import load_reference
from hdr_worker.recognition.model import Model
from hdr_worker.recognition.scoring.vetoes import OTHER_WRITING, misfit_of, veto
from hdr_worker.scans import Page, Scan

_SIDE = 2000


@dataclass(frozen=True)
class Preview:
    picture: NDArray[np.uint8]
    fields: int
    misfit: str | None = None
    remarks: list[str] = field(default_factory=list)


def preview(scan: Scan, number: int, pipeline: Pipeline, model: Model) -> Preview:
    whole, sheet = Frame.whole(page_for(scan, number, pipeline)), scan.page(number, colour=True, longest_side=_SIDE)
    layout = PageAnalysis(whole, pipeline, model.networks, quick=False).layout()
    if why := layout.absent.lower().rstrip(".") if layout.absent else layout.items[0].misfit:
        return Preview(_mismatch(whole, sheet, pipeline), 0, why)

    regions, doubted, misfits = [], defaultdict(list), []
    for item in layout.items:
        fields = read_fields(Readers(item, pipeline, Options(model, Policy.BALANCED)))
        regions += [_outlined(item, spec) for spec in pipeline.fields if spec.find != "code-line"]
        for one in (one for one in fields if one.spec.find == "code-line"):
            reason = veto(one.spec, one.decoding)
            if one.decoding.box:
                regions.append(Outlined(item.frame.outline(one.decoding.box), one.name, 1, bool(reason)))
            if reason:
                doubted[reason].append(one.name)
        for name, doubt in item.doubts.items():
            doubted[doubt].append(name)
        misfits.append(misfit_of(item, fields))
    remarks = [f"{', '.join(names[:4])}{', ...' * (len(names) > 4)}: {doubt}" for doubt, names in doubted.items()]
    remarks += [f"As it is filled in, the page would go to review: {misfit}." for misfit in misfits if misfit]
    return Preview(draw_regions(sheet, regions), len(regions), None, remarks + [OTHER_WRITING] * layout.other_writing)


def _mismatch(whole: Frame, sheet: Page, pipeline: Pipeline) -> NDArray[np.uint8]:
    if pipeline.reference_image is None:
        return draw_regions(sheet, [])
    reference = load_reference(pipeline.reference_image)
    best = align(reference, whole, [])
    found = best.found if best else np.zeros(len(reference.landmarks), bool)
    return draw_mismatch(reference.page, sheet, reference.landmarks / (reference.width, reference.height), found)


def _outlined(item: Item, spec: FieldSpec) -> Outlined:
    """Of a table's cells only the first row's are named."""
    name = "" if spec.cell and spec.cell.row > 1 else spec.name
    return Outlined(item.frame.outline(item.region_of(spec)), name, spec.cells or 1, spec.name in item.doubts)
