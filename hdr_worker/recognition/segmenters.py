"""The two segmenters: the learned finder, used as thoroughly as the policy asks, and the classic page chain."""

from dataclasses import dataclass

import numpy as np

from hdr_worker.choices import Policy
from hdr_worker.recognition.classic_options import ClassicOptions
from hdr_worker.recognition.finder import Finder
from hdr_worker.recognition.frame import Frame, Region
from hdr_worker.recognition.rows import group_rows
from hdr_worker.recognition.sighting import Sighting, View
from hdr_worker.recognition.survey import survey
from hdr_worker.recognition.symbols import CLASSES, DIGITS

_FIRST_HEIGHT = 21
_COMFORTABLE = (15, 33)
# The heights in pixels to which a row's digits are brought for a closer look, across and down.
_CLOSER = {
    Policy.FAST: [(24, 24)],
    Policy.BALANCED: [(27, 27), (24, 21)],
    Policy.ACCURATE: [(26, 26), (22, 22), (30, 30), (30, 24), (21, 26), (23, 19)],
}
_SURE = 0.96


@dataclass(frozen=True)
class LearnedSegmenter:
    finder: Finder
    policy: Policy

    def rows(self, frame: Frame, region: Region, digit_height: float | None) -> list[Sighting]:
        if digit_height is None:
            sighting = survey(self.finder, frame, region)
        else:
            sighting = self.finder.look(frame, region, [(_FIRST_HEIGHT / digit_height,) * 2])
        rows = [self._closer(frame, row) if self._wants_closer(row) else row for row in group_rows(sighting)]
        return [row for row in rows if len(row)]

    def _wants_closer(self, row: Sighting) -> bool:
        if row.digitness.sum() < 0.3:
            return False
        seen_height = row.digit_height * np.median([row.views[source].scale[1] for source in row.sources])
        if self.policy is Policy.ACCURATE or not _COMFORTABLE[0] <= seen_height <= _COMFORTABLE[1]:
            return True
        sureness = np.maximum(row.presence * row.kinds.max(axis=1), 1 - row.presence)[row.tall]
        return self.policy is Policy.BALANCED and bool(sureness.min() < _SURE)

    def _closer(self, frame: Frame, row: Sighting) -> Sighting:
        """Look at one row again, at the sizes that the finder reads best."""
        height = row.digit_height
        region = frame.clipped(tuple((row.extent + np.array([-1.6, -0.4, 1.6, 0.4]) * height).tolist()))
        scales = [(across / height, down / height) for across, down in _CLOSER[self.policy]]
        seen = self.finder.look(frame, region, scales)
        line = row.centres[row.tall]
        off_line = np.abs(seen.centres[:, 1] - np.interp(seen.centres[:, 0], line[:, 0], line[:, 1])) / height
        seen = seen[off_line < np.where(seen.tall, 0.7, 1.0)]
        return seen[np.argsort(seen.centres[:, 0])] if seen.tall.any() else seen[:0]


@dataclass(frozen=True)
class ClassicSegmenter:
    options: ClassicOptions

    def rows(self, frame: Frame, region: Region, digit_height: float | None) -> list[Sighting]:
        from hdr_worker.recognition.classic import segment

        ink, numbers = segment(frame.cut(region, 1, 1), self.options)
        view = View(ink, np.array(region[:2] * 2, np.float32), np.ones(4, np.float32))
        any_digit = (np.arange(CLASSES) < DIGITS) / np.float32(DIGITS)
        return [
            Sighting(
                np.array(boxes, np.float32) + view.origin,
                np.ones(len(boxes), np.float32),
                np.tile(any_digit, (len(boxes), 1)),
                np.zeros(len(boxes), np.intp),
                (view,),
            )
            for boxes in numbers
        ]
