"""The fields that a pipeline takes from a document's code line."""

from collections.abc import Iterable
from itertools import chain

from hdr_worker.pipeline_files.schema import FieldSpec, Pipeline
from hdr_worker.recognition.code_line.decoding import decode, nothing, objected
from hdr_worker.recognition.code_line.finding import Place, find_courses, places_on_document, places_on_page
from hdr_worker.recognition.code_line.network import code_line_network
from hdr_worker.recognition.code_line.reading import CodeLine, read_line
from hdr_worker.recognition.model import Model
from hdr_worker.recognition.placing.frame import Frame
from hdr_worker.recognition.reporting import Found
from hdr_worker.recognition.runtime import Network

_NO_LINE = "No code line in E-13B was found."
_SEVERAL = "There is more than one code line, and they differ."


def split_off(pipeline: Pipeline) -> tuple[Pipeline, list[FieldSpec]]:
    """Return the pipeline without the code line's fields, and those."""
    coded = [spec for spec in pipeline.fields if spec.find == "code-line"]
    written = tuple(spec for spec in pipeline.fields if spec.find != "code-line")
    return pipeline.model_copy(update={"fields": written}) if coded else pipeline, coded


def code_line_fields(document: Frame, page: Frame | None, specs: list[FieldSpec], model: Model) -> list[Found]:
    """With a `page`, all of that is searched if the document shows no line, since it may have been misplaced."""
    places = chain(places_on_document(document), places_on_page(page) if page else ())
    lines = _lines(code_line_network(model.folder), places, specs)
    return [_field(lines, spec) if lines else without_line(document, spec) for spec in specs]


def without_line(frame: Frame, spec: FieldSpec) -> Found:
    return Found(spec.name, spec, frame, frame.region, nothing(_NO_LINE))


def _lines(network: Network, places: Iterable[Place], specs: list[FieldSpec]) -> list[CodeLine]:
    """Return the lines of the first place that gives a field, or else of the first that has any."""
    first: list[CodeLine] = []
    for place in places:
        lines = [line for course in find_courses(network, place) if (line := read_line(network, place.frame, course))]
        if any(decode(line, spec).best.value for line in lines for spec in specs):
            return lines
        first = first or lines
    return first


def _field(lines: list[CodeLine], spec: FieldSpec) -> Found:
    readings = [(line, decode(line, spec)) for line in lines]
    line, decoding = max(readings, key=lambda reading: bool(reading[1].best.value))
    if len({one.best.value for _, one in readings if one.best.value}) > 1:
        decoding = objected(decoding, _SEVERAL)
    return Found(spec.name, spec, line.frame, tuple(decoding.verdict.row.extent.tolist()), decoding)
