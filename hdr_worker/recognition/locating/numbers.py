"""Every number on a page, as the digit reader finds them at a first pass."""

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.decoding.decoder import Decoding
from hdr_worker.recognition.locating.locator import Locator
from hdr_worker.recognition.locating.parting import numbers_in, unstacked
from hdr_worker.recognition.segmenting.candidates import Candidates
from hdr_worker.recognition.segmenting.rows import without_fragments
from hdr_worker.recognition.symbols import Symbol

_SURE_DIGIT, _SEVERAL_DIGITS = 0.97, 1.5
_LETTERS_TO_A_DIGIT = 2


def every_number(locator: Locator, spec: FieldSpec) -> list[Decoding]:
    return numbers_of(locator.rows(locator.frame.region, None), locator, spec)


def numbers_of(rows: list[Candidates], locator: Locator, spec: FieldSpec) -> list[Decoding]:
    lines = [line for row in rows for line in unstacked(row, locator)]
    lines = without_fragments(lines) if len(lines) > len(rows) else lines
    decodings = [locator.read(number, spec) for line in lines for number in numbers_in(line, locator.frame)]
    page = locator.frame.region
    return [locator.accounted(one, page, lines, spec) for one in decodings if one.best.digits and _is_number(one)]


def _is_number(decoding: Decoding) -> bool:
    """One doubtful digit alone, or a few among many letters, are more often letters, folds or specks."""
    chances, letters = decoding.verdict.digitness, decoding.verdict.chances[:, Symbol.OTHER].sum()
    is_word = letters > _LETTERS_TO_A_DIGIT * chances.sum() + 0.5
    return bool(chances.max() > _SURE_DIGIT or chances.sum() > _SEVERAL_DIGITS) and not is_word
