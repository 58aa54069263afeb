"""The learned segmenter: the detector, used as thoroughly as the policy asks."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from hdr_worker.choices import Policy
from hdr_worker.recognition.digits.rows import group_rows, without_fragments
from hdr_worker.recognition.digits.search import search
from hdr_worker.recognition.imaging.frame import Frame, Region
from hdr_worker.recognition.networks.detections import Detections
from hdr_worker.recognition.networks.digit_detector import DigitDetector, pool

_FAINT = ([0.4, 0.55, 0.7], [0.002, 0.03, 1])  # darkness as a share of the pen's, and what is left of the odds
_MARKS_ARE_FAINTER = 2  # blur takes more from a dot than from a stroke, and the pen barely touches
_SMALLEST, _TALLEST, _TALLEST_USABLE = 12, 33, 36  # digits that the detector reads, in pixels
_SOMETHING = 0.25  # of a symbol
_LIKELY, _A_DIGIT, _SHORT_ROW = 0.5, 0.6, 3
_ABOVE, _OFF_THE_LINE = (
    0.35,
    (0.7, 1.0),
)  # in digit heights: a row's margin, and how far its symbols and marks may stray
_MINOR = 0.4  # of the strongest row's evidence
_LEAST_HEIGHT = 0.5  # of the tallest symbol, which a closer pass must not blow up beyond what the detector knows


class Segmenter(Protocol):
    def rows(
        self, frame: Frame, region: Region, digit_height: float | None, core: Region | None = None
    ) -> list[Detections]:
        """Return the rows of writing in a region from the top down, each from left to right.

        `digit_height` is a first guess, in the frame's pixels; without one, every size is tried. Rows above or below
        the `core` are a neighbour's, and need not be seen well.
        """


class _Passes(NamedTuple):
    """How often the detector passes over a field. Heights are those, in pixels, to which the digits are brought."""

    closer: list[tuple[int, int]]
    """For each further pass at a row: across and down. Crops are cut from the first."""
    sure: float
    """A row gets the further passes if the detector is less sure than this of any place in it."""
    first: int = 21
    smallest: int = 15
    """Or if its digits came out smaller than this."""
    reach: float = 6.0
    """In digit heights beyond a row's ends, as the first pass may have missed the end of a field's number."""


_IN_A_FIELD = {
    Policy.FAST: _Passes([(19, 20)], sure=0, first=18, smallest=_SMALLEST),
    Policy.BALANCED: _Passes([(24, 26), (18, 19)], sure=0.85),
    Policy.ACCURATE: _Passes([(24, 26), (18, 19), (28, 30), (21, 24), (16, 16)], sure=np.inf),
}
# On a searched page a closer pass is cheap beside the search, and no format vouches for what one view saw.
_ON_A_PAGE = {
    Policy.FAST: _Passes([(24, 24)], sure=0, reach=2.2),
    Policy.BALANCED: _Passes([(27, 27), (19, 20)], sure=np.inf, reach=2.2),
    Policy.ACCURATE: _Passes([(27, 27), (19, 20), (30, 30), (23, 24), (16, 17)], sure=np.inf, reach=2.2),
}


def _in_one_pen(rows: list[Detections]) -> list[Detections]:
    """Doubt what is much fainter than the pen: a pattern, a ruled line, or writing that shows through the paper.

    The pen is the row's own; a short row is held against the strongest row, as it has too few digits to tell.
    """
    pens = [float((row.darkest * row.digitness).max()) for row in rows]
    weighed = []
    for row, pen in zip(rows, pens, strict=True):
        peak = row.darkest * np.where(row.tall, 1, _MARKS_ARE_FAINTER)
        odds = np.interp(peak / max(pen if row.digitness.sum() > _SHORT_ROW else max(pens), 1), *_FAINT)
        presence = row.presence * odds / (row.presence * odds + 1 - row.presence)
        weighed.append(replace(row, presence=presence.astype(np.float32)))
    return weighed


def _worth_reading(row: Detections) -> bool:
    """Whether something is written, if only a sign: that too decides whether a field is blank."""
    return bool(row.presence @ row.tall > _SOMETHING)


def _reaches(row: Detections, core: Region | None) -> bool:
    return core is None or bool(row.inside(core).any())


@dataclass(frozen=True)
class LearnedSegmenter:
    detector: DigitDetector
    policy: Policy

    def rows(
        self, frame: Frame, region: Region, digit_height: float | None, core: Region | None = None
    ) -> list[Detections]:
        searched = digit_height is None
        passes = (_ON_A_PAGE if searched else _IN_A_FIELD)[self.policy]
        if digit_height is None:
            candidates = search(self.detector, frame, region)
        else:
            candidates = pool(
                [self.detector.view(frame, region, passes.first / digit_height, passes.first / digit_height)]
            )
        rows = [row for row in group_rows(candidates, 2 * passes.reach) if _worth_reading(row)]
        # A field is one number, and patterned paper around it gives many weak rows that are not worth the time.
        strengths = [0.0] * len(rows) if searched or len(rows) < 2 else [row.evidence for row in _in_one_pen(rows)]
        strongest = max((s for row, s in zip(rows, strengths, strict=True) if _reaches(row, core)), default=0)
        rows = [
            self._closer(frame, region, row, passes) if strength >= _MINOR * strongest and _reaches(row, core) else row
            for row, strength in zip(rows, strengths, strict=True)
        ]
        return _in_one_pen(without_fragments([row for row in rows if len(row)]))

    def _closer(self, frame: Frame, within: Region, row: Detections, passes: _Passes) -> Detections:
        """Look at a row again, at sizes that the detector reads well, if its size or the policy asks for it."""
        height, first = row.digit_height, row.views[row.sources[row.presence.argmax()]]
        seen_height = height * first.scale[1]
        comfortable = passes.smallest <= seen_height <= _TALLEST
        height = max(height, _LEAST_HEIGHT * float(row.heights[row.presence > _LIKELY].max(initial=0)))
        sureness = np.maximum(row.presence * row.kinds.max(axis=1), 1 - row.presence)[row.tall].min()
        if row.digitness.sum() < _A_DIGIT or (comfortable and sureness >= passes.sure):
            return row
        left, top, right, bottom = (
            row.extent + np.array([-passes.reach, -_ABOVE, passes.reach, _ABOVE]) * height
        ).tolist()
        region = frame.clipped((max(left, within[0] - height), top, min(right, within[2] + height), bottom))
        views = [
            self.detector.view(frame, region, across / height, down / height, first.strongest)
            for across, down in passes.closer
        ]
        usable = _SMALLEST <= seen_height <= _TALLEST_USABLE and np.ptp(row.sources) == 0
        seen = pool([*views, first] if usable else views)
        line = row.centres[row.tall]
        off_line = np.abs(seen.centres[:, 1] - np.interp(seen.centres[:, 0], line[:, 0], line[:, 1])) / height
        seen = seen[off_line < np.where(seen.tall, *_OFF_THE_LINE)]
        return seen[np.argsort(seen.centres[:, 0])] if seen.tall.any() else seen[:0]
