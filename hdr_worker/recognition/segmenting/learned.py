"""The learned segmenter: the finder, used as thoroughly as the policy asks."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hdr_worker.choices import Policy
from hdr_worker.recognition.placing.frame import Frame, Region
from hdr_worker.recognition.segmenting.finder import Finder, pool
from hdr_worker.recognition.segmenting.rows import group_rows, without_fragments
from hdr_worker.recognition.segmenting.sighting import Sighting
from hdr_worker.recognition.segmenting.survey import survey
from hdr_worker.recognition.symbols import Symbol

_FIRST_HEIGHT = 21
_FAINT = ([0.4, 0.55, 0.7], [0.002, 0.03, 1])  # darkness as a share of the pen's, and what is left of the odds
_REACH, _FIELD_REACH = 2.2, 6.0  # in digit heights, beyond a row's ends
_COMFORTABLE, _USABLE = (15, 33), (12, 36)
_LEAST_HEIGHT = 0.5  # of the tallest symbol, which a closer look must not blow up beyond what the finder knows
# The heights in pixels to which a row's digits are brought for a closer look, across and down.
_CLOSER = {
    Policy.FAST: [(24, 24)],
    Policy.BALANCED: [(27, 24)],
    Policy.ACCURATE: [(26, 26), (30, 30), (32, 24), (22, 26), (24, 20)],
}
_SEARCHED_SIZES = [(27, 27), (19, 20)]
# A row is looked at again if the finder is less sure than this of any place in it.
_SURE = {Policy.FAST: 0.0, Policy.BALANCED: 0.85, Policy.ACCURATE: np.inf}


class _Look(NamedTuple):
    reach: float
    sizes: list[tuple[int, int]]
    sure: float


def _in_one_pen(rows: list[Sighting]) -> list[Sighting]:
    """Doubt what is much fainter than the pen: a pattern, a ruled line, or writing that shows through the paper.

    The pen is the row's own; a short row is held against the strongest row, as it has too few digits to tell.
    """
    peaks = [np.array([r.views[s].darkest(box) for s, box in zip(r.sources, r.boxes, strict=True)]) for r in rows]
    pens = [float((peak * row.digitness).max()) for row, peak in zip(rows, peaks, strict=True)]
    weighed = []
    for row, peak, pen in zip(rows, peaks, pens, strict=True):
        odds = np.interp(peak / max(pen if row.digitness.sum() > 3 else max(pens), 1), *_FAINT)
        presence = row.presence * odds / (row.presence * odds + 1 - row.presence)
        weighed.append(replace(row, presence=presence.astype(np.float32)))
    return weighed


def _worth_reading(row: Sighting) -> bool:
    """Strokes, crosses and signs alone are not; struck-out digits are, for the reason that they give."""
    return bool(row.digitness.sum() + row.presence @ row.kinds[:, Symbol.STRUCK] > 0.25)


@dataclass(frozen=True)
class LearnedSegmenter:
    finder: Finder
    policy: Policy

    def rows(self, frame: Frame, region: Region, digit_height: float | None) -> list[Sighting]:
        if digit_height is None:
            sighting = survey(self.finder, frame, region)
        else:
            scale = _FIRST_HEIGHT / digit_height
            sighting = pool([self.finder.view(frame, region, scale, scale)])
        # In a field's region a closer look reaches far, as the first may have missed the number's end. On a
        # searched page it is cheap beside the search, and no format vouches for what one view saw.
        searched = digit_height is None
        look = _Look(_REACH if searched else _FIELD_REACH, _CLOSER[self.policy], _SURE[self.policy])
        if searched and self.policy is Policy.BALANCED:
            look = look._replace(sizes=_SEARCHED_SIZES, sure=np.inf)
        rows = [
            self._closer(frame, region, row, look)
            for row in group_rows(sighting, 2 * look.reach)
            if _worth_reading(row)
        ]
        return _in_one_pen(without_fragments([row for row in rows if len(row)]))

    def _closer(self, frame: Frame, within: Region, row: Sighting, look: _Look) -> Sighting:
        """Look at a row again, at sizes that the finder reads well, if its size or the policy asks for it."""
        height, first = row.digit_height, row.views[row.sources[row.presence.argmax()]]
        seen_height = height * first.scale[1]
        comfortable = _COMFORTABLE[0] <= seen_height <= _COMFORTABLE[1]
        height = max(height, _LEAST_HEIGHT * float(row.heights[row.presence > 0.5].max(initial=0)))
        sureness = np.maximum(row.presence * row.kinds.max(axis=1), 1 - row.presence)[row.tall].min()
        if row.digitness.sum() < 0.6 or (comfortable and sureness >= look.sure):
            return row
        left, top, right, bottom = (row.extent + np.array([-look.reach, -0.35, look.reach, 0.35]) * height).tolist()
        region = frame.clipped((max(left, within[0] - height), top, min(right, within[2] + height), bottom))
        views = [
            self.finder.view(frame, region, across / height, down / height, first.strongest)
            for across, down in look.sizes
        ]
        seen = pool([*views, first] if _USABLE[0] <= seen_height <= _USABLE[1] and np.ptp(row.sources) == 0 else views)
        line = row.centres[row.tall]
        off_line = np.abs(seen.centres[:, 1] - np.interp(seen.centres[:, 0], line[:, 0], line[:, 1])) / height
        seen = seen[off_line < np.where(seen.tall, 0.7, 1.0)]
        return seen[np.argsort(seen.centres[:, 0])] if seen.tall.any() else seen[:0]
