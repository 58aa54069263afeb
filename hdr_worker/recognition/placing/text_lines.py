"""Where the lines of text on a page lie and point, printed or written, by a general text detector."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import cv2
import numpy as np

from hdr_worker.recognition.ink import Floats, Grey
from hdr_worker.recognition.ocr_networks import DETECTOR, LINE_READER, as_input, characters, ocr_network
from hdr_worker.recognition.placing.frame import Frame, Pyramid, corners, transform
from hdr_worker.recognition.witnesses.line_model import ALPHABET, HEIGHT
from hdr_worker.recognition.witnesses.skimmer import load_skimmer

_STRIDE = 32  # the detector's
_IS_TEXT, _SURE = 0.3, 0.6  # for a pixel, and for the mean of a line
_UNSHRINK = 1.5  # the detector marks only the core of a line
_ELONGATED = 2.0  # length over height, from which a line tells its direction
_PIXELS_FOR_DIRECTION, _VOTES, _SKIMMED_VOTES = 250_000, 3, 5
_PLAINLY = 1.35, 8  # times as legible, and characters more, for the skimmer alone to tell the way up
_FINE_ENOUGH, _SAME_PAPER = 0.85, 0.97  # of the scale and of the area asked for, for an earlier detection to serve
_MOST_READ = 12  # of a line's length, in heights, since the cost grows with it


@dataclass(frozen=True)
class Lines:
    corners: Floats
    """(n, 4, 2), clockwise, and the first side is a long one. Which end begins the text is not known."""

    def __len__(self) -> int:
        return len(self.corners)

    def __getitem__(self, chosen: np.ndarray) -> "Lines":
        return Lines(self.corners[chosen])

    @cached_property
    def middles(self) -> Floats:
        return np.asarray(self.corners.mean(axis=1))

    @cached_property
    def lengths(self) -> Floats:
        return np.asarray(np.linalg.norm(self.corners[:, 1] - self.corners[:, 0], axis=1))

    @cached_property
    def heights(self) -> Floats:
        return np.asarray(np.linalg.norm(self.corners[:, 3] - self.corners[:, 0], axis=1))

    @cached_property
    def angles(self) -> Floats:
        across, down = (self.corners[:, 1] - self.corners[:, 0]).T
        return np.asarray(np.arctan2(down, across))

    @cached_property
    def pointing(self) -> Floats:
        """How much each line says of the direction of the text: its length, unless it is nearly square."""
        return np.asarray(self.lengths * (self.lengths > _ELONGATED * self.heights), np.float32)

    @cached_property
    def cores(self) -> Floats:
        """The corners of the letters themselves, without the margin around them."""
        down = (self.corners[:, 3] - self.corners[:, 0]) / 4
        along = down[:, ::-1] * np.array([1, -1], np.float32)
        return np.asarray(self.corners + np.stack([along + down, down - along, -along - down, along - down], axis=1))

    def seen_in(self, frame: Frame) -> "Lines":
        """Return lines of the page in a frame's own pixels."""
        return self.moved(np.linalg.inv(frame.to_page))

    def moved(self, matrix: np.ndarray) -> "Lines":
        return Lines(transform(self.corners.reshape(-1, 2), matrix).reshape(-1, 4, 2)) if self else self

    def off(self, angle: float) -> Floats:
        """Return by how much each line is turned from a direction or from its opposite, in radians."""
        return np.asarray((self.angles - angle + np.pi / 2) % np.pi - np.pi / 2, np.float32)

    def inside(self, outline: Floats) -> np.ndarray:
        """Return which lines have their middle within a clockwise, convex outline."""
        sides, offsets = np.roll(outline, -1, axis=0) - outline, self.middles[:, None] - outline
        return np.asarray((sides[:, 0] * offsets[..., 1] >= sides[:, 1] * offsets[..., 0]).all(axis=1))


class Text(NamedTuple):
    text: str
    sureness: float
    """About how many characters were read without doubt."""


ReadLine = Callable[[Frame, Floats, float], Text]
"""`read_line` or `skim_line`."""


class _Detection(NamedTuple):
    outline: Floats
    scale: float
    lines: Lines


_detections: WeakKeyDictionary[Pyramid, list[_Detection]] = WeakKeyDictionary()
"""What has been found on each open page, as placing and reading ask about the same paper."""


def find_lines(frame: Frame, pixels: int) -> Lines:
    """Look at the frame with about so many pixels, and return its lines in the page's."""
    scale, earlier = math.sqrt(pixels / (frame.width * frame.height)), _detections.setdefault(frame.pyramid, [])
    outline = transform(corners(frame.region), frame.to_page)
    if frame.bend:
        return _detected(frame, scale)
    for known in earlier:
        shared = cv2.intersectConvexConvex(known.outline, outline)[0]
        if known.scale > _FINE_ENOUGH * scale and shared > _SAME_PAPER * cv2.contourArea(outline):
            return known.lines[known.lines.inside(outline)]
    earlier.append(_Detection(outline, scale, _detected(frame, scale)))
    return earlier[-1].lines


def _detected(frame: Frame, scale: float) -> Lines:
    width, height = (min(max(round(side * scale / _STRIDE), 1), 64) * _STRIDE for side in (frame.width, frame.height))
    scales = np.array([width / frame.width, height / frame.height], np.float32)
    chances = ocr_network(DETECTOR).run(as_input(frame.cut(frame.region, *scales.tolist())))[0][0, 0]
    contours, _ = cv2.findContours((chances > _IS_TEXT).astype(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    found = []
    for contour in contours:
        x, y, across, down = cv2.boundingRect(contour)
        core = chances[y : y + down, x : x + across]
        middle, (length, thickness), angle = cv2.minAreaRect(contour)
        if length < thickness:
            length, thickness, angle = thickness, length, angle + 90
        length, thickness = length + 1, thickness + 1
        if length < 5 or core[core > _IS_TEXT].mean() < _SURE:
            continue
        growth = _UNSHRINK * length * thickness / (length + thickness)
        along = np.array([math.cos(math.radians(angle)), math.sin(math.radians(angle))])
        halves = np.array([along * (length + growth), along[::-1] * (-1, 1) * (thickness + growth)]) / 2
        found.append(np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) @ halves + middle + 0.5)
    return Lines(np.array(found, np.float32).reshape(-1, 4, 2) / scales).moved(frame.to_page)


def legibility(ways: list[Frame]) -> list[float]:
    """Return about how many characters are read surely in the longest level lines of each view of a page."""
    lines = find_lines(ways[0], _PIXELS_FOR_DIRECTION)
    return [_legible(way, lines.seen_in(way), read_line, _VOTES) for way in ways]


def plain_way_up(ways: list[Frame]) -> int | None:
    """Return the view in which the skimmer reads far more than in any other, if there is one."""
    lines = find_lines(ways[0], _PIXELS_FOR_DIRECTION)
    skimmed = [_legible(way, lines.seen_in(way), skim_line, _SKIMMED_VOTES) for way in ways]
    second, first = sorted(skimmed)[-2:]
    return skimmed.index(first) if first > _PLAINLY[0] * second + _PLAINLY[1] else None


def _legible(frame: Frame, lines: Lines, read: Callable[[Frame, Floats], Text], votes: int) -> float:
    level = lines[(abs(lines.off(0)) < np.pi / 4) & (lines.pointing > 0)]
    longest = level.corners[np.argsort(-level.lengths)[:votes]]
    return sum(read(frame, from_the_top_left(one)).sureness for one in longest)


def from_the_top_left(corners: Floats) -> Floats:
    """Return the corners so that the first side is the one that points most nearly to the right."""
    sides = np.roll(corners, -1, axis=0) - corners
    return np.roll(corners, -int((sides[:, 0] / np.linalg.norm(sides, axis=1)).argmax()), axis=0)


def read_line(frame: Frame, corners: Floats, most: float = _MOST_READ) -> Text:
    """Read the middle of the line whose corners begin at its top left, at most so many times its height."""
    chances = ocr_network(LINE_READER).run(as_input(_middle(frame, corners, most)))[0][0]
    return _as_text(chances, characters())


def skim_line(frame: Frame, corners: Floats, most: float = _MOST_READ) -> Text:
    """The same with the skimmer, which gives no capitals."""
    return _as_text(load_skimmer().read(_middle(frame, corners, most)), ALPHABET)


def _middle(frame: Frame, corners: Floats, most: float) -> Grey:
    line = frame.within(corners)
    spare, scale = max(line.width - most * line.height, 0) / 2, HEIGHT / line.height
    return np.pad(line.cut((spare, 0, line.width - spare, line.height), scale, scale), ((0, 0), (8, 8)), "edge")


def _as_text(chances: Floats, signs: Sequence[str]) -> Text:
    best = chances.argmax(axis=1)
    starts = np.flatnonzero((best > 0) & (np.diff(best, prepend=0) != 0))
    read = [(signs[best[step]], float(chances[step, best[step]])) for step in starts]
    return Text("".join(sign for sign, _ in read), sum(chance**4 for sign, chance in read if sign.isalnum()))
