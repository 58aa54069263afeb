"""Read one page. Each stage is called once: layout, then for each item its fields and their vetoes, then the report."""

from dataclasses import replace

from hdr_worker.choices import Classifier, Policy
from hdr_worker.pipeline_files.schema import Pipeline
from hdr_worker.recognition.fields.extraction import read_fields
from hdr_worker.recognition.fields.readers import Options, Readers
from hdr_worker.recognition.formats.decoding import Decoding
from hdr_worker.recognition.imaging.frame import Frame
from hdr_worker.recognition.layout.analysis import PageAnalysis
from hdr_worker.recognition.model import Model
from hdr_worker.recognition.results import FieldReading
from hdr_worker.recognition.scoring.field import Field
from hdr_worker.recognition.scoring.report import to_reading
from hdr_worker.recognition.scoring.vetoes import with_vetoes
from hdr_worker.scans import Page


def read_page(
    page: Page, pipeline: Pipeline, model: Model, policy: Policy, classifier: Classifier | None = None
) -> list[FieldReading]:
    fields = find_fields(page, pipeline, Options(model, policy, classifier))
    return [to_reading(field, pipeline, model.calibration, policy) for field in fields]


def find_fields(page: Page, pipeline: Pipeline, options: Options) -> list[Field]:
    whole = Frame.whole(page)
    layout = PageAnalysis(whole, pipeline, options.model.networks, quick=options.policy is Policy.FAST).layout()
    if layout.absent:
        specs = [spec for spec in pipeline.fields if spec.find != "all"]
        return [Field(spec.name, spec, whole, whole.region, Decoding.empty(), absent=layout.absent) for spec in specs]
    fields = []
    for number, item in enumerate(layout.items, start=1):
        # One look at the page settles the question of other writing, so only its first item raises it.
        own = with_vetoes(
            read_fields(Readers(item, pipeline, options)), item, pipeline, layout.other_writing and number == 1
        )
        fields += [replace(field, item=number) for field in own]
    return fields
