"""Find the lines, solid or dotted, on which something is to be written."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from hdr_worker.drafting.sample import Sample, as_name, has_words
from hdr_worker.drafting.suggestions import Box
from hdr_worker.recognition.imaging.frame import Region
from hdr_worker.recognition.imaging.ink import Grey

_SHOWN, _MOSTLY_FREE = 0.4, 0.22  # of a line's length, and of the paper beside a stroke
_PAPER = 0.7  # of the page's median grey
# In the sample's pixels.
_CONTRAST = 16
_THICKEST, _SOLID, _DOT, _BETWEEN_DOTS = 5, 41, 6, 13
_SHORTEST, _SHORTEST_LABEL = 45, 28
_WRITTEN_OVER = 90  # the longest piece that writing may hide
_ABOVE, _BELOW = 34, 8
_LABEL_REACH, _LABEL_GAP = 480, 160


class _Piece(NamedTuple):
    left: int
    level: float
    right: int


def find_underlined(sample: Sample) -> Iterator[Box]:
    """Yield a field for each line that has a printed label to its left. Other lines underline a heading."""
    lines = _lines(sample)
    for left, y, right in lines:
        ends = [end for _, level, end in lines if abs(level - y) < _ABOVE / 2 and end <= left]
        start = max([left - _LABEL_REACH, 0, *ends])
        parts = sample.lines_in((start, y - 0.7 * _ABOVE, left + 2, y + _BELOW / 2))
        last = max(parts, key=lambda part: part[2], default=None)
        if last and left - last[2] < _LABEL_GAP and has_words(label := sample.read(last)):
            above = [level for begin, level, end in lines if level < y - _ABOVE / 2 and begin < right and left < end]
            region: Region = (left, max([y - _ABOVE, *above]), right, y + _BELOW)
            yield Box(as_name(label, from_the_end=True), region, optional=True)


def _lines(sample: Sample) -> list[tuple[float, float, float]]:
    """Return the left end, the level and the right end of each."""
    chains: list[list[_Piece]] = []
    for piece in sorted(_pieces(sample.grey)):
        for chain in chains:
            end, level = max(one.right for one in chain), float(np.median([one.level for one in chain[-5:]]))
            in_line = piece.left - end < _WRITTEN_OVER and abs(level - piece.level) <= _THICKEST / 2 + 0.5
            if in_line and not _is_label(sample, (end, level - _ABOVE / 2, piece.left, level + _THICKEST)):
                chain.append(piece)
                break
        else:
            chains.append([piece])
    lines = []
    for chain in chains:
        # Stops and serifs of the label lie on the line too, but far apart.
        while len(chain) > 1 and not _begins_a_line(chain):
            del chain[0]
        left, right = chain[0].left, max(one.right for one in chain)
        shown = sum(one.right - one.left + _DOT / 2 for one in chain)
        if right - left >= _SHORTEST and shown > _SHOWN * (right - left):
            lines.append((float(left), float(np.median([one.level for one in chain])), float(right)))
    return [line for line in lines if _is_bare_somewhere(sample.grey, *map(round, line))]


def _is_bare_somewhere(grey: Grey, left: int, level: int, right: int) -> bool:
    """The tops or the feet of a row of letters make a line too, but never one with free paper on both sides."""
    band = grey[max(level - 3 * _THICKEST, 0) : level + 2 * _THICKEST, left:right]
    beside = np.abs(np.arange(len(band)) - min(level, 3 * _THICKEST)) > _THICKEST / 2 + 1
    bare = (band[beside] > _PAPER * np.percentile(grey[::8, ::8], 50)).all(axis=0)
    return bool(np.convolve(bare, np.ones(_SHORTEST // 2), "valid").max() == _SHORTEST // 2)


def _begins_a_line(chain: list[_Piece]) -> bool:
    close = len(chain) > 3 and all(after.left - one.right <= _BETWEEN_DOTS for one, after in pairwise(chain[:4]))
    return close or chain[0].right - chain[0].left > 3 * _DOT


def _pieces(grey: Grey) -> list[_Piece]:
    """Return the dots and dashes, and the long strokes beside which the paper is mostly free."""
    dark = cv2.morphologyEx(grey, cv2.MORPH_BLACKHAT, np.ones((9, 9), np.uint8))
    ink = ((dark > _CONTRAST) & (dark > cv2.dilate(dark, np.ones((5, 5), np.uint8)) // 2)).astype(np.uint8)
    boxes = [box for box in cv2.connectedComponentsWithStats(ink)[2][1:, :4].tolist() if box[3] <= _THICKEST]
    solid = cv2.morphologyEx(cv2.dilate(ink, np.ones((2, 1), np.uint8)), cv2.MORPH_OPEN, np.ones((1, _SOLID), np.uint8))
    for x, y, width, height in cv2.connectedComponentsWithStats(solid)[2][1:, :4].tolist():
        sides = (
            ink[max(y - 2 * _THICKEST, 0) : y, x : x + width],
            ink[y + height : y + height + _THICKEST, x : x + width],
        )
        if height <= 2 * _THICKEST and all(side.sum() < _MOSTLY_FREE * side.size for side in sides):
            boxes.append([x, y, width, height])
    return [_Piece(x, y + height / 2, x + width) for x, y, width, height in boxes]


def _is_label(sample: Sample, gap: Region) -> bool:
    if gap[2] - gap[0] < _SHORTEST_LABEL:
        return False
    text = sample.text_in(gap)
    return has_words(text) and text[0].isupper()
