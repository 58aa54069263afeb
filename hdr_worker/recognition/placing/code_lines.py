"""Rows of printed figures. One along a document's foot, as on a cheque, tells where it ends and which way is up."""

import re
from typing import NamedTuple

import cv2
import numpy as np

from hdr_worker.recognition.code_line.network import code_line_network, votes_in
from hdr_worker.recognition.ink import Floats
from hdr_worker.recognition.placing.frame import Frame, corners, transform
from hdr_worker.recognition.placing.text_lines import Lines, ReadLine, Text, from_the_top_left, read_line, skim_line

_SHORTEST, _MOST_READ = 3.8, 9  # in heights of the line
_FEWEST_FIGURES, _FEWEST_EVEN = 6, 4
_FEWEST_LETTERS = 6  # that were read surely, in a line of words
_MOSTLY = 0.7
_MOST_TRIED, _MOST_AT_THE_FOOT = 6, 3
_AS_LARGE = 0.8  # of the pitch of a sure code line on the page; finer figures are no other document's
_PARALLEL = np.radians(10)
_HEIGHT = 32
_FOOT, _BELOW = 0.72, 1.2  # down the document, whose outline may have missed a white band at its foot
_SMALLEST = 1 / 90  # of its width, from one figure to the next. E-13B has 48 to 68 to a cheque; account numbers more


class CodeLine(NamedTuple):
    corners: Floats
    """(4, 2), clockwise from the top left of the text."""
    pitch: float

    @property
    def middle(self) -> list[float]:
        return list(self.corners.mean(axis=0).tolist())

    def suits(self, outline: Floats) -> bool:
        """Whether it is large enough to be the code line of a document of that size."""
        return bool(self.pitch > _SMALLEST * np.linalg.norm(outline[1] - outline[0]))

    def turn_of(self, outline: Floats) -> int | None:
        """Return by how many quarters to turn an outline for this line to be at its foot, if it can be."""
        for quarters in (0, 2):
            upright = np.roll(outline, quarters, axis=0)
            own = transform(self.corners, np.asarray(cv2.getPerspectiveTransform(upright, corners((0, 0, 1, 1)))))
            (x, y), (along, down) = own.mean(axis=0), own[1] - own[0]
            if self.suits(upright) and 0 < x < 1 and _FOOT < y < 1 and along > abs(down):
                return quarters
        return None


def find_code_lines(frame: Frame, lines: Lines, read: ReadLine = read_line) -> list[CodeLine]:
    long = lines.corners[lines.lengths > _SHORTEST * lines.heights]
    rows = [(*_even_signs(frame, line), line) for line in long]
    # Reading is dear, so only the lines that look most like figures are read: long, large and even ones.
    rows = sorted((row for row in rows if row[0] >= _FEWEST_EVEN), key=lambda row: -row[0] * row[1] ** 2)[:_MOST_TRIED]
    ways = [(pitch, line, _as_e13b(frame, line)) for _, pitch, line in rows]
    least = _AS_LARGE * min((pitch for pitch, _, way in ways if way is not None), default=0)
    found = []
    for pitch, line, known in ways:
        way = _as_figures(frame, line, lines, read) if known is None and pitch > least else known
        if way is not None:
            found.append(CodeLine(way, pitch))
    return found


def _as_e13b(frame: Frame, line: Floats) -> Floats | None:
    """Return the line's corners from its top left, if it is of the typeface for which we have a quick network."""
    ways, counts = (line, np.roll(line, 2, axis=0)), []
    for view in map(frame.within, ways):
        votes = votes_in(code_line_network(), view, view.region, _HEIGHT / view.height)
        counts.append(len(votes.characters(votes.genuine)))
    return ways[int(np.argmax(counts))] if max(counts) >= _FEWEST_FIGURES + 2 * min(counts) else None


def _as_figures(frame: Frame, line: Floats, lines: Lines, read: ReadLine) -> Floats | None:
    """Return the line's corners from the top left of its figures, if it holds figures."""
    turned = np.roll(line, 2, axis=0)
    if any(_is_words(skim_line(frame, way, _MOST_READ)) for way in (line, turned)):
        return None
    if _is_words(first := read(frame, line, _MOST_READ)):
        return None
    second = read(frame, turned, _MOST_READ)
    if min(first.sureness, second.sureness) < _MOSTLY * max(first.sureness, second.sureness):
        way, text = (line, first.text) if first.sureness > second.sureness else (turned, second.text)
        return way if _is_figures(text) else None
    if not _is_figures(first.text) and not _is_figures(second.text):
        return None
    # Many rows of figures read well either way up. The words nearest to them do not.
    along = line[1] - line[0]
    parallel = lines[(abs(lines.off(float(np.arctan2(along[1], along[0])))) < _PARALLEL) & (lines.pointing > 0)]
    distances = np.linalg.norm(parallel.middles - line.mean(axis=0), axis=1)
    down = line[3] - line[0]
    # Those on its own level are parts of the line itself.
    others = np.flatnonzero(abs((parallel.middles - line.mean(axis=0)) @ down) > down @ down)
    if not len(others):
        return line
    words = parallel.corners[others[(parallel.lengths[others] / distances[others]).argmax()]]
    words = words if (words[1] - words[0]) @ along > 0 else np.roll(words, 2, axis=0)
    forwards, backwards = (read(frame, np.roll(words, turn, axis=0), _MOST_READ).sureness for turn in (0, 2))
    return line if forwards >= backwards else turned


def has_code_line(document: Frame, lines: Lines) -> bool:
    """Read the foot of an upright document, which finds a code line that is smudged or written over too."""
    lines = lines.seen_in(document)
    across, down = (lines.middles / (document.width, document.height)).T
    foot = lines[(across > 0) & (across < 1) & (down > _FOOT) & (down < _BELOW) & (abs(lines.off(0)) < np.pi / 4)]
    for index in np.argsort(-foot.pointing)[:_MOST_AT_THE_FOOT]:
        line = from_the_top_left(foot.corners[index])
        if _as_e13b(document, line) is line:
            return True
        if _is_words(skim_line(document, line, _MOST_READ)):
            continue
        text = read_line(document, line, _MOST_READ).text
        length = min(foot.lengths[index], _MOST_READ * foot.heights[index])
        if _is_figures(text) and length / len(text) > _SMALLEST * document.width:
            return True
    return False


def _is_words(read: Text) -> bool:
    return read.sureness > _FEWEST_LETTERS and sum(map(str.isalpha, read.text)) > _MOSTLY * len(read.text)


def _is_figures(text: str) -> bool:
    """An amount or a date is broken up by its marks, and a telephone number stands among words."""
    longest = max(map(len, re.findall("[0-9]+", text.replace(" ", ""))), default=0)
    mostly = sum(map(str.isdigit, text)) >= _MOSTLY * sum(map(str.isalnum, text))
    return longest >= _FEWEST_FIGURES and (mostly or not any(map(str.islower, text)))


def _even_signs(frame: Frame, line: Floats) -> tuple[int, float]:
    """Return how many separate signs of one height stand at even steps in a line, and that step."""
    view = frame.within(line)
    scale = _HEIGHT / view.height
    _, ink = cv2.threshold(view.cut(view.region, scale, scale), 0, 1, cv2.THRESH_BINARY_INV | cv2.THRESH_OTSU)
    left, _, width, height, _ = cv2.connectedComponentsWithStats(ink)[2][1:].T
    upright = (height > _HEIGHT / 4) & (width < 1.2 * height)
    if upright.sum() < _FEWEST_FIGURES:
        return 0, 0
    usual = np.median(height[upright])
    steps = np.diff(np.sort((left + width)[upright & (abs(height - usual) <= 0.15 * usual)]))
    if not len(steps):
        return 0, 0
    step = float(np.median(steps))
    return int((abs(steps - step) <= 0.15 * step).sum()) + 1, step / scale
