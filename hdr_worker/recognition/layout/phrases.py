"""Printed phrases by which a pipeline knows a back, or another kind of document."""

import unicodedata
from collections.abc import Callable

from hdr_worker.recognition.imaging.frame import Frame
from hdr_worker.recognition.imaging.ink import Floats, Grey
from hdr_worker.recognition.imaging.lines import Lines
from hdr_worker.recognition.networks.recognizer import line_picture, plain_characters


def phrase_in(sheet: Frame, lines: Lines, phrases: tuple[str, ...], read: Callable[[Grey], Floats]) -> str | None:
    """Return the first of the phrases that stands in one of the lines, which are in the sheet's pixels."""
    for line in map(sheet.within, lines.corners):
        text = _letters(plain_characters(read(line_picture(line, line.region)))[0])
        if found := next((phrase for phrase in phrases if _letters(phrase) and _letters(phrase) in text), None):
            return found
    return None


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.casefold())))
