"""Align a page to a pipeline's reference image, whatever its scale, turn, perspective or curl.

A guess is trusted only near its own points. From there the reference's landmarks are looked for ring by ring, each
within less than a row's height of where its neighbours put it, so that a table cannot slip by a row.
"""

from dataclasses import dataclass, replace

import cv2
import numpy as np
from numpy.typing import NDArray

from hdr_worker.recognition.imaging.bend import Bend, Offsets
from hdr_worker.recognition.imaging.frame import Frame, corners, transform
from hdr_worker.recognition.imaging.ink import Floats, Grey
from hdr_worker.recognition.layout.reference.guesses import Guess, guesses
from hdr_worker.recognition.layout.reference.landmarks import (
    FEWEST_LANDMARKS,
    PATCH,
    Reference,
    print_of,
    rules_of,
    softened,
)

_SEARCH = 9  # pixels each way
_PREDICTABLE = 4.0  # the spread within which a landmark is looked for
_ROUNDS = 14
_ALIKE = 0.55  # correlation of a landmark with the page
_DISTINCT = 0.06  # by how much that must pass other peaks and the rim of the search: a bare rule fits anywhere
_GRID = 20  # pixels between the points at which a bend is kept
_LEAST_SHARE = 0.25  # of the landmarks; on a filled-in reference half of them may be handwriting
_ANY_GRID = 0.18  # where only the corners of a grid were matched: its crossings are like those of any other
_HOPELESS = 0.1  # of the landmarks that were looked for
_GOOD_SHARE = 0.35  # no further guess is tried
_AREAS = (0.03, 6)  # of a form, over the page's


@dataclass(frozen=True)
class Alignment:
    reference: Reference
    frame: Frame
    """In which the page lies as the reference does."""
    found: NDArray[np.bool_]
    """Which of the reference's landmarks the page shows."""
    chance: float
    """The share of them that another form might show too."""
    alike: int
    """How many were found with all their print, and not by their rules alone."""

    @property
    def share(self) -> float:
        """Of the landmarks, where one that was found by its rules alone counts half."""
        return (int(self.found.sum()) + self.alike) / (2 * len(self.found)) - self.chance

    @property
    def holds(self) -> bool:
        return self.share >= _LEAST_SHARE and int(self.found.sum()) >= FEWEST_LANDMARKS

    def adrift(self, boxes: Floats) -> NDArray[np.bool_]:
        """Return for each of the (n, 4) boxes, in fractions, whether the print that should fix its place is missing."""
        middles = (boxes[:, :2] + boxes[:, 2:]) / 2 * (self.reference.width, self.reference.height)
        landmarks = self.reference.landmarks
        now, at_best = (Offsets(known, 0 * known).spread(middles) for known in (landmarks[self.found], landmarks))
        return np.asarray(now > np.maximum(_PREDICTABLE, 2 * at_best))


def align(reference: Reference, whole: Frame, taken: list[Floats]) -> Alignment | None:
    """Return the best alignment outside the outlines that are taken. It may not hold."""
    best = None
    if len(reference.landmarks) < FEWEST_LANDMARKS:
        return None
    for guess in guesses(reference, whole, taken):
        alignment = _follow(reference, whole, guess)
        if alignment and (best is None or alignment.share > best.share):
            best = alignment
        # The corners of a grid fit it upside down too, so all of those guesses are compared.
        if best and best.share >= _GOOD_SHARE and not guess.by_corners:
            break
    return best


def _follow(reference: Reference, whole: Frame, guess: Guess) -> Alignment | None:
    landmarks = reference.landmarks + 0.5
    found, on_page = np.zeros(len(landmarks), bool), np.zeros_like(landmarks)
    whole_print = np.zeros_like(found)
    last_spread = np.full(len(landmarks), np.inf)
    fitted = _fit(reference, whole, guess)
    for _ in range(_ROUNDS):
        if fitted is None:
            return None
        frame, offsets = fitted
        spread = offsets.spread(landmarks)
        # A landmark is tried again once its place is much better known. Lone ones wait until all others are done.
        untried = ~found & (spread < last_spread / 2)
        due = untried & (spread < _PREDICTABLE)
        if not due.any():
            due = untried & np.isinf(last_spread)
        if not due.any():
            break
        last_spread[due] = spread[due]
        scale = np.array([reference.width / frame.width, reference.height / frame.height])
        marks = np.pad(print_of(frame.cut(frame.region, *scale)), _SEARCH)
        for wanted, seen in ((reference.soft, marks), (reference.rules, rules_of(marks))):
            seen = softened(seen)
            for index in np.flatnonzero(due & ~found).tolist():
                if (shift := _shift(wanted, seen, reference.landmarks[index])) is not None:
                    found[index], whole_print[index] = True, wanted is reference.soft
                    on_page[index] = frame.on_page((landmarks[index : index + 1] + shift) / scale)[0]
        if found.sum() <= _HOPELESS * np.isfinite(last_spread).sum():
            return None
        # The guess's own points hold the sheet in place until there are enough better ones.
        spare = len(guess.on_page) if guess.by_corners or found.sum() < FEWEST_LANDMARKS else 0
        pairs = Guess(
            np.vstack([landmarks[found], guess.on_reference[:spare]]),
            np.vstack([on_page[found], guess.on_page[:spare]]),
        )
        if fitted := _fit(reference, whole, pairs):
            found[np.flatnonzero(found)] = fitted[1].kept[: found.sum()]
    return (
        Alignment(reference, fitted[0], found, _ANY_GRID if guess.by_corners else 0, int((found & whole_print).sum()))
        if fitted
        else None
    )


def _shift(wanted: Grey, seen: Grey, landmark: Floats) -> Floats | None:
    """Return how far from its place a landmark lies in the page's print, which is padded by the search."""
    x, y = landmark.astype(int).tolist()
    rows, columns = slice(y - PATCH, y + PATCH + 1), slice(x - PATCH, x + PATCH + 1)
    if not wanted[rows, columns].any():
        return None
    window = seen[rows.start : rows.stop + 2 * _SEARCH, columns.start : columns.stop + 2 * _SEARCH]
    scores = cv2.matchTemplate(window, wanted[rows, columns], cv2.TM_CCOEFF_NORMED)
    _, best, _, place = cv2.minMaxLoc(scores)
    if best < _ALIKE:
        return None
    rivals = scores == cv2.dilate(scores, np.ones((5, 5), np.uint8))
    rivals[place[::-1]] = False
    rivals[:: 2 * _SEARCH] = rivals[:, :: 2 * _SEARCH] = True
    if best - scores[rivals].max() < _DISTINCT:
        return None
    return np.array(place, np.float32) - _SEARCH


def _fit(reference: Reference, whole: Frame, pairs: Guess) -> tuple[Frame, Offsets] | None:
    """Return the frame that brings the pairs together, unless no sheet of paper could lie so."""
    matrix = _flat_fit(reference, pairs)
    if matrix is None:
        return None
    outline = transform(corners((0, 0, reference.width, reference.height)), matrix)
    area = cv2.contourArea(outline, oriented=True) / (whole.width * whole.height)
    if not cv2.isContourConvex(outline) or not _AREAS[0] < area < _AREAS[1]:
        return None
    inverse = np.asarray(np.linalg.inv(matrix), np.float64)
    offsets = Offsets(pairs.on_reference, transform(pairs.on_page, inverse) - pairs.on_reference)
    rows, columns = np.mgrid[0 : reference.height + _GRID : _GRID, 0 : reference.width + _GRID : _GRID]
    grid = np.column_stack([columns.ravel(), rows.ravel()]).astype(np.float32)
    moves = transform(grid + offsets.at(grid), matrix) - transform(grid, matrix)
    bend = Bend(np.diag([1 / _GRID, 1 / _GRID, 1]) @ inverse, moves.reshape(*rows.shape, 2))
    return replace(whole.within(outline), bend=bend), offsets


def _flat_fit(reference: Reference, pairs: Guess) -> NDArray[np.float64] | None:
    """Return the matrix from the reference to the page. Points in one band of the form cannot tell its perspective."""
    if (np.ptp(pairs.on_reference, axis=0) > 0.3 * np.array([reference.width, reference.height])).all():
        matrix, _ = cv2.findHomography(pairs.on_reference, pairs.on_page)
        return None if matrix is None else np.asarray(matrix, np.float64)
    affine, _ = cv2.estimateAffine2D(pairs.on_reference, pairs.on_page, method=cv2.LMEDS)
    return None if affine is None else np.vstack([affine, [0, 0, 1]])
