"""A sample of a form: its pixels at one size, its rules, and the text in any part of it."""

import re
import unicodedata

import cv2
import numpy as np

from hdr_worker.recognition.imaging.frame import Frame, Region, corners
from hdr_worker.recognition.imaging.ink import Floats, Grey, darkness
from hdr_worker.recognition.layout.ruling.rules import SIDE, Rules
from hdr_worker.recognition.networks.recognizer import Recognizer, line_picture, plain_characters
from hdr_worker.recognition.networks.text_detector import detect_text
from hdr_worker.scans import Page

_PIXELS = 1_500_000  # small print must be found
_SKEWS = np.radians([0.8, 20])  # less does no harm, and more is no scan of a form
_LEGIBLE = 0.6  # of its characters; print does better, and a watermark worse
_DARK = 50  # of 255
_THICKEST_DOT, _BETWEEN_DOTS, _SHORTEST_RULE = 4, 9, 61  # pixels
_MOST_WORDS, _LONGEST_NAME = 4, 32


def straightened(page: Page) -> Page:
    whole = Frame.whole(page)
    lines = detect_text(whole, _PIXELS // 4)
    (across, down), heights = (lines[:, 1] - lines[:, 0]).T, np.linalg.norm(lines[:, 3] - lines[:, 0], axis=1)
    slopes = np.arctan2(down, across)
    level = (abs(slopes) < _SKEWS[1]) & (across > 2 * heights)
    angle = float(np.median(np.repeat(slopes[level], across[level].astype(int)))) if level.sum() > 2 else 0
    if abs(angle) < _SKEWS[0]:
        return page
    turn, middle = (
        np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]),
        np.array(whole.region[2:]) / 2,
    )
    frame = whole.within(((corners(whole.region) - middle) @ turn + middle).astype(np.float32))
    pixels = frame.cut(frame.region, 1, 1)
    return Page(pixels, pixels.shape[1], len(pixels))


class Sample:
    """All places are in pixels of `grey`, whose longest side is fixed."""

    def __init__(self, page: Page, recognizer: Recognizer) -> None:
        whole = Frame.whole(page)
        self.grey, scale = whole.thumbnail(SIDE)
        self.frame = Frame(whole.pyramid, whole.width * scale, whole.height * scale, np.diag([1 / scale, 1 / scale, 1]))
        self.ruled = _with_dots_joined(self.grey)
        self.rules = Rules(Frame.whole(Page(self.ruled, self.ruled.shape[1], len(self.ruled))))
        lines = detect_text(self.frame, _PIXELS)
        self._boxes, self._cores, self._recognizer = _upright(lines), _upright(_cores(lines)), recognizer
        self._read: dict[Region, str] = {}

    def fractions(self, region: Region) -> Region:
        left, top, right, bottom = (np.array(region) / (self.frame.region[2:] * 2)).clip(0, 1).tolist()
        return left, top, right, bottom

    def lines_in(self, region: Region) -> list[Region]:
        """Return the parts of lines of text that lie in the region, from the top."""
        left, top, right, bottom = region
        middles, heights = self._cores[:, 1::2].mean(axis=1), self._cores[:, 3] - self._cores[:, 1]
        shared = np.minimum(self._cores[:, 2], right) - np.maximum(self._cores[:, 0], left)
        wanted = np.minimum(heights, self._cores[:, 2] - self._cores[:, 0]) / 2
        boxes = self._boxes[(top < middles) & (middles < bottom) & (shared > wanted)].clip(
            region[:2] * 2, region[2:] * 2
        )
        rows = sorted(map(tuple, boxes.tolist()), key=lambda box: box[1] + box[3])
        return sorted(
            rows, key=lambda box: (next(i for i, row in enumerate(rows) if row[3] > (box[1] + box[3]) / 2), box[0])
        )

    def read(self, line: Region) -> str:
        if line not in self._read:
            chances = self._recognizer.read(np.pad(line_picture(self.frame, line), ((0, 0), (8, 8)), "edge"))
            text, places = plain_characters(chances)
            sure = [
                float(chances[place].max()) ** 4 for sign, place in zip(text, places, strict=True) if sign.isalnum()
            ]
            self._read[line] = text.strip() if sum(sure) >= _LEGIBLE * len(sure) else ""
        return self._read[line]

    def text_in(self, region: Region) -> str:
        return " ".join(map(self.read, self.lines_in(region))).strip()


def _with_dots_joined(grey: Grey) -> Grey:
    """Draw each dotted or dashed rule solid."""
    _, labels, stats, _ = cv2.connectedComponentsWithStats((darkness(grey) > _DARK).astype(np.uint8))
    joined = grey.copy()
    for thickness, shape in ((cv2.CC_STAT_HEIGHT, (1, -1)), (cv2.CC_STAT_WIDTH, (-1, 1))):
        dots = (stats[:, thickness] <= _THICKEST_DOT)[np.asarray(labels, np.intp)].astype(np.uint8)
        rows = cv2.morphologyEx(dots, cv2.MORPH_CLOSE, np.ones(_BETWEEN_DOTS, np.uint8).reshape(shape))
        rules = cv2.morphologyEx(rows, cv2.MORPH_OPEN, np.ones(_SHORTEST_RULE, np.uint8).reshape(shape))
        joined[cv2.dilate(rules, np.ones(_BETWEEN_DOTS, np.uint8).reshape(shape)) > 0] = 0
    return joined


def _cores(lines: Floats) -> Floats:
    """Return the corners of the letters themselves, without the detector's margin."""
    down = (lines[:, 3] - lines[:, 0]) / 4
    along = down[:, ::-1] * np.array([1, -1], np.float32)
    return np.asarray(lines + np.stack([along + down, down - along, -along - down, along - down], axis=1))


def _upright(lines: Floats) -> np.ndarray:
    return np.hstack([lines.min(axis=1), lines.max(axis=1)])


def has_words(text: str) -> bool:
    letters = sum(map(str.isalpha, text))
    return letters >= 2 and letters >= sum(map(str.isdigit, text)) / 2


def as_name(label: str, from_the_end: bool = False) -> str:
    """Return a printed label as a short name in small letters, without accents or signs."""
    plain = unicodedata.normalize("NFKD", re.sub(r"\(.*?\)", " ", label).casefold())
    words = re.findall(r"[^\W_]+", "".join(sign for sign in plain if not unicodedata.combining(sign)))
    words = words[-_MOST_WORDS:] if from_the_end else words[:_MOST_WORDS]
    while len(words) > 1 and len("_".join(words)) > _LONGEST_NAME:
        del words[0 if from_the_end else -1]
    return "_".join(words)[:_LONGEST_NAME]
