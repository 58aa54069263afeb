"""The one number on a page that fits a field's rules, such as a postcode."""

from hdr_worker.recognition.decoding.decoder import Decoding
from hdr_worker.recognition.locating.choosing import best_placed
from hdr_worker.recognition.locating.locator import Locator
from hdr_worker.recognition.pipelines.schema import FieldSpec
from hdr_worker.recognition.placing.frame import Region
from hdr_worker.recognition.segmenting.rows import between_signs, spans_of


def search(locator: Locator, spec: FieldSpec, likely: Region) -> Decoding:
    """Find the one number that fits the format, going by its place where several do."""
    rows = [part for row in locator.rows(locator.frame.region, None) for part in between_signs(row)]
    least = min(spec.lengths, default=1)
    spans = [span for row in rows if row.tall.sum() >= least for span in spans_of(row) if span[0].tall.sum() >= least]
    found = [(locator.read(number, spec), apart) for number, apart in spans]
    found = [(decoding, apart) for decoding, apart in found if decoding.best.value]
    return best_placed(found, spec, likely) if found else locator.nothing(spec)
