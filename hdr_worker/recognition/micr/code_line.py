"""Read a code line that was found: for each of its evenly spaced places, the chances of each character and of none."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from hdr_worker.recognition.imaging.frame import Frame, corners
from hdr_worker.recognition.imaging.ink import Floats
from hdr_worker.recognition.micr.courses import FEWEST_CHARACTERS, Course
from hdr_worker.recognition.networks.micr_detector import ALPHABET, HEIGHT, PITCH, MicrDetector, Votes

SIGNS = ALPHABET + " "
_SIZES = (1.0, 0.85)  # two looks fall differently on the network's cells, and so err apart
_LONGEST_GAP, _MARGIN = 30, 1.6  # in pitches: searched beyond the characters found, and kept around the line
_ONE_STEP = (0.6, 1.6)  # pitches between neighbours; more is a gap
_ALONE = 6  # pitches
_BEYOND_THE_ENDS = 2  # places, in which a lost character would show
_GUESS = 0.25  # what the network's choice counts for where it cannot tell the character; the rest is spread evenly
_OTHER_PRINT = 0.4  # the share of foreign characters from which a row is no code line at all
_SAME_PAPER = 0.75  # the darker over the lighter
_CUT_OFF = 0.15  # pitches by which a place may pass the scan's border


@dataclass(frozen=True)
class CodeLine:
    frame: Frame
    """A level view of the line."""
    boxes: Floats
    """(n, 4) of its places in that view."""
    chances: Floats
    """(n, len(SIGNS))."""
    foreign: float
    """The share of its characters that are not plainly E-13B."""

    @property
    def text(self) -> str:
        return "".join(SIGNS[sign] for sign in self.chances.argmax(axis=1))


def read_line(detector: MicrDetector, frame: Frame, course: Course) -> CodeLine | None:
    """Return None where a closer pass shows no code line."""
    view, course = _level_view(frame, course)
    looks = [detector.detect(view, view.region, size * PITCH / course.pitch) for size in _SIZES]
    votes = looks[0]
    genuine = votes.characters(votes.genuine & course.holds(votes.middles))
    if len(genuine) < FEWEST_CHARACTERS:
        return None
    middles = _without_strays(votes.middles[genuine], course.pitch)
    course = Course(middles, _pitch(middles[:, 0], course.pitch))
    seen = votes.characters((votes.present > 0.5) & course.holds(votes.middles))
    xs = _places(_attached(votes.middles[seen, 0], course), course.pitch)
    middles = np.column_stack([xs, course.height_at(xs)])
    half = np.array([0.45, HEIGHT / 2], np.float32) * course.pitch
    boxes = np.hstack([middles - half, middles + half])

    present, foreign, kinds = (
        np.mean(parts, axis=0) for parts in zip(*(_pooled(v, xs, course) for v in looks), strict=True)
    )
    printed = present > 0.5
    if (present * (1 - foreign) > 0.5).sum() < FEWEST_CHARACTERS or foreign[printed].mean() > _OTHER_PRINT:
        return None
    hidden = _outside_the_scan(view, boxes, course.pitch) | (~printed & _covered(view, boxes, printed, course.pitch))
    unknown = np.where(hidden, 1, present * foreign)[:, None]
    said = np.column_stack([present[:, None] * kinds, 1 - present])
    chances = said * (1 - unknown * (1 - _GUESS)) + unknown * (1 - _GUESS) / len(SIGNS)
    return CodeLine(view, boxes, chances.astype(np.float32), float(foreign[printed].mean()))


def _level_view(frame: Frame, course: Course) -> tuple[Frame, Course]:
    """Return the band along the line, as far as more of it could lie, and the line's course in that band."""
    angle, pitch = np.arctan(course.slope), course.pitch
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]], np.float32)
    level, edges = course.middles @ turn, (corners(frame.region) @ turn)[:, 0]
    (first, top), (last, bottom) = level.min(axis=0), level.max(axis=0)
    left = min(first, max(first - _LONGEST_GAP * pitch, edges.min())) - (_BEYOND_THE_ENDS + 1) * pitch
    right = max(last, min(last + _LONGEST_GAP * pitch, edges.max())) + (_BEYOND_THE_ENDS + 1) * pitch
    band = corners([left, top - _MARGIN * pitch, right, bottom + _MARGIN * pitch])
    return frame.within(band @ turn.T), Course(level - band[0], _pitch(level[:, 0], pitch))


def _pitch(xs: Floats, guess: float) -> float:
    steps = np.diff(xs)
    single = steps[(steps > _ONE_STEP[0] * guess) & (steps < _ONE_STEP[1] * guess)]
    return float(np.median(single)) if len(single) else guess


def _without_strays(middles: Floats, pitch: float) -> Floats:
    """A piece of a border can pass for a character, but it stands alone and far beyond the line's end."""
    first, last = np.diff(middles[:, 0])[[0, -1]] > _ALONE * pitch
    return middles[int(first) : len(middles) - int(last)]


def _attached(xs: Floats, course: Course) -> list[float]:
    """Leave out other print that is merely level with the line, beyond its ends and apart from it."""
    runs = np.split(xs, np.flatnonzero(np.diff(xs) > (_BEYOND_THE_ENDS + 0.5) * course.pitch) + 1)
    first, last = course.middles[0, 0] - course.pitch, course.middles[-1, 0] + course.pitch
    return [x for run in runs if run[-1] > first and run[0] < last for x in run.tolist()]


def _places(characters: list[float], pitch: float) -> Floats:
    """Add the empty places between the characters and beyond them."""
    stops = [characters[0] - _BEYOND_THE_ENDS * pitch, *characters, characters[-1] + _BEYOND_THE_ENDS * pitch]
    places = [stops[0]]
    for start, end in pairwise(stops):
        steps = 1 if end - start < _ONE_STEP[1] * pitch else round((end - start) / pitch)
        places += np.linspace(start, end, steps + 1)[1:].tolist()
    return np.array(places, np.float32)


def _pooled(votes: Votes, xs: Floats, course: Course) -> tuple[Floats, Floats, Floats]:
    """Return for each place whether a character is there, whether it is foreign, and which it is."""
    apart = abs(votes.middles[:, 0] - xs[:, None])
    own = (apart == apart.min(axis=0)) & (apart < course.pitch / 2) & course.holds(votes.middles)
    present = own * votes.present
    weights = present**2 + 1e-12
    weights /= weights.sum(axis=1, keepdims=True)
    return present.max(axis=1, initial=0), weights @ votes.foreign, weights @ votes.kinds


def _outside_the_scan(view: Frame, boxes: Floats, pitch: float) -> NDArray[np.bool_]:
    inner = boxes + np.array([1, 1, -1, -1], np.float32) * _CUT_OFF * pitch
    points = view.on_page(np.vstack([corners(box) for box in inner])).reshape(-1, 4, 2)
    return np.asarray(((points < 0) | (points > view.pyramid.page.pixels.shape[::-1])).any(axis=(1, 2)))


def _covered(view: Frame, boxes: Floats, printed: NDArray[np.bool_], pitch: float) -> NDArray[np.bool_]:
    """A finger, a label or the desk beyond a torn edge shows no ink, but is not the paper around the characters."""
    scale = PITCH / 2 / pitch
    grey = view.cut(view.region, scale, scale)
    paper = np.array(
        [
            grey[top:bottom, left:right].max(initial=1)
            for left, top, right, bottom in (boxes * scale).clip(0).astype(int)
        ],
        np.float32,
    )
    beside = np.interp(np.arange(len(boxes)), np.flatnonzero(printed), paper[printed])
    return np.asarray(np.minimum(paper, beside) < _SAME_PAPER * np.maximum(paper, beside))
