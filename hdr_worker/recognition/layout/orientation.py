"""Which way up a sheet lies: as the line detector sees its writing stand, and as that is most legible."""

from collections.abc import Sequence

import numpy as np

from hdr_worker.recognition.imaging.frame import Frame
from hdr_worker.recognition.imaging.ink import Floats
from hdr_worker.recognition.imaging.lines import Lines
from hdr_worker.recognition.networks.recognizer import line_picture, plain_characters
from hdr_worker.recognition.networks.small_recognizer import SmallRecognizer

_AS_SCANNED = 3.0  # most pages are scanned upright, and a few digits such as 0869 read either way
_FEW_VOTES = 20  # about those of one digit
_PLAIN = 4.0  # times the votes of any other turn, as print gives, and then no line is read
_MOST_READ = 6
_ELONGATED = 1.5  # a line's length over its height, from which it cannot be sideways


def upright(sheet: Frame, lines: Lines, recognizer: SmallRecognizer, turns: Sequence[int] = range(4)) -> Frame:
    """Return the sheet turned by one of those quarters. The lines are in the page's pixels."""
    own = lines.seen_in(sheet)
    votes = np.take_along_axis(own.turns, (np.arange(4) - own.quarters[:, None]) % 4, axis=1).sum(axis=0) + _FEW_VOTES
    second, first = np.sort(votes[list(turns)])[-2:]
    if first < _PLAIN * second:
        votes *= (_legibility(sheet, own, recognizer) + 1) ** 2
    votes[0] *= _AS_SCANNED
    return sheet.turned(max(turns, key=lambda quarters: float(votes[quarters])))


def _legibility(sheet: Frame, lines: Lines, recognizer: SmallRecognizer) -> Floats:
    """Return for each turn about how many characters of the largest lines are read surely."""
    sure = np.zeros(4, np.float32)
    for line in np.argsort(-lines.turns.sum(axis=1))[:_MOST_READ]:
        for quarters in range(0, 4, 2 if lines.lengths[line] > _ELONGATED * lines.heights[line] else 1):
            view = sheet.within(np.roll(lines.corners[line], quarters, axis=0))
            chances = recognizer.read(np.pad(line_picture(view, view.region), ((0, 0), (8, 8)), "edge"))
            text, places = plain_characters(chances)
            peaks = [chances[place : place + 2, chances[place].argmax()].max() for place in places]
            sure[(lines.quarters[line] + quarters) % 4] += sum(
                peak**4 for sign, peak in zip(text, peaks, strict=True) if sign.isalnum()
            )
    return sure
