"""Every number on a page."""

from hdr_worker.recognition.decoding.decoder import Decoding
from hdr_worker.recognition.locating.locator import Locator
from hdr_worker.recognition.pipelines.schema import FieldSpec
from hdr_worker.recognition.segmenting.rows import split_numbers

_SURE_DIGIT, _SEVERAL_DIGITS = 0.97, 1.5


def every_number(locator: Locator, spec: FieldSpec) -> list[Decoding]:
    page = locator.frame.region
    rows = locator.rows(page, None)
    decodings = [locator.read(number, spec) for row in rows for number in split_numbers(row) if number.tall.any()]
    return [locator.accounted(one, page, rows, spec) for one in decodings if one.best.digits and _is_number(one)]


def _is_number(decoding: Decoding) -> bool:
    """One doubtful digit alone is more often a letter, a fold or a speck."""
    chances = decoding.verdict.digitness
    return bool(chances.max() > _SURE_DIGIT or chances.sum() > _SEVERAL_DIGITS)
