"""The mark reader: a tick box, a choice among several, or whether a place is signed."""

from dataclasses import dataclass
from itertools import compress, pairwise

import numpy as np

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.pipeline_files.values import NO, YES
from hdr_worker.recognition.formats.decoding import Decoding, Hypothesis
from hdr_worker.recognition.formats.doubts import Doubt, Feature, surprise
from hdr_worker.recognition.imaging.frame import Frame, Region
from hdr_worker.recognition.networks.mark_detector import EMPTY, MARKED, UNCLEAR, MarkDetector

_MOST_HYPOTHESES = 8
_UNCLEAR_MARK = "A mark is struck out, slight, or beside its box."
_UNCLEAR_SIGNATURE = "The place holds a stroke that may be no signature."


@dataclass(frozen=True)
class MarkReader:
    frame: Frame
    detector: MarkDetector

    def read(self, spec: FieldSpec, region: Region) -> list[Decoding]:
        is_signature = spec.format == "signature"
        look = self.detector.signature if is_signature else self.detector.tick_box
        chances = np.array([look(self.frame, part) for part in _parts(region, len(spec.choices or "1"))], np.float64)
        marked = chances[:, MARKED] / np.maximum(chances[:, [EMPTY, MARKED]].sum(axis=1), 1e-30)
        hypotheses = [_hypothesis(spec, ticks, share) for ticks, share in _likeliest(marked.tolist())]
        clear = float((1 - chances[:, UNCLEAR]).prod())
        unclear = Feature(Doubt.UNCLEAR_MARK, surprise(clear), _UNCLEAR_SIGNATURE if is_signature else _UNCLEAR_MARK)
        return [Decoding.spelt(hypotheses, region, Doubt.MARKS).noting(unclear)]


def _parts(region: Region, count: int) -> list[Region]:
    left, top, right, bottom = region
    if right - left >= bottom - top:
        return [(start, top, end, bottom) for start, end in pairwise(np.linspace(left, right, count + 1).tolist())]
    return [(left, start, right, end) for start, end in pairwise(np.linspace(top, bottom, count + 1).tolist())]


def _likeliest(marked: list[float]) -> list[tuple[tuple[bool, ...], float]]:
    """Return the likeliest ways in which the boxes are ticked, from each one's chance."""
    ways: list[tuple[tuple[bool, ...], float]] = [((), 1.0)]
    for chance in marked:
        longer = [
            ((*ticks, tick), share * (chance if tick else 1 - chance))
            for ticks, share in ways
            for tick in (False, True)
        ]
        ways = sorted(longer, key=lambda way: -way[1])[:_MOST_HYPOTHESES]
    return ways


def _hypothesis(spec: FieldSpec, ticks: tuple[bool, ...], share: float) -> Hypothesis:
    chosen = list(compress(spec.choices, ticks)) if spec.choices else [YES if ticks[0] else NO]
    text = ",".join(chosen)
    if len(chosen) > 1 and not spec.several:
        return Hypothesis(
            None, share, (), objection=f"More than one box is marked: {', '.join(chosen)}.", spelling=text
        )
    is_unsigned = spec.required and text == NO
    return Hypothesis(text, share, (), objection="It is not signed." if is_unsigned else None, spelling=text)
