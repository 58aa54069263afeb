"""Glyphs as pen paths: traced from images of real digits, or drawn from the forms in forms.toml."""

import tomllib
from functools import cache
from importlib.resources import files
from itertools import pairwise
from typing import Any

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from hdr_worker.recognition.imaging.ink import Floats, Grey

Glyph = list[NDArray[Any]]
"""Strokes, each (points, 2) as x and y. A digit runs from y = 0 at its top to y = 1 on the baseline."""
Form = list[list[Floats]]
"""Strokes, each a list of smooth runs of control points."""

_TRACED_HEIGHT = 48


def trace(image: Grey) -> Glyph | None:
    """Return the centre line of a bright glyph, or None where the ink is too blotted to have one."""
    from skimage.morphology import skeletonize

    _, _, width, height = cv2.boundingRect((image > 0.35 * image.max()).astype(np.uint8))
    if height < 10 or width > 1.6 * height:
        return None
    scale = _TRACED_HEIGHT / height
    large = cv2.GaussianBlur(cv2.resize(np.pad(image, 2), None, fx=scale, fy=scale), (0, 0), 0.8)
    solid = (large > 0.42 * large.max()).astype(np.uint8)
    skeleton = skeletonize(solid > 0)  # type: ignore[no-untyped-call]
    radii = cv2.distanceTransform(solid, cv2.DIST_L2, 3)[skeleton]
    if radii.max() > 6.5 or radii.max() > 2.3 * np.median(radii) + 0.5:  # a filled loop would thin to a line
        return None
    # The outline of a one-pixel skeleton walks every branch, so no graph is needed.
    walks, _ = cv2.findContours(skeleton.astype(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)
    strokes = [_smooth_loop(walk[:, 0].astype(np.float32)) for walk in walks if len(walk) >= 14]
    if not strokes or len(strokes) > 4:
        return None
    points = np.concatenate(strokes)
    extent = np.ptp(points[:, 1])
    return [(stroke - points.min(axis=0)) / extent for stroke in strokes] if extent > _TRACED_HEIGHT / 2 else None


def _smooth_loop(points: Floats) -> Floats:
    smooth = sum((np.roll(points, shift, axis=0) for shift in (-2, -1, 1, 2)), points)[::3] / 5
    return np.vstack([smooth, smooth[:1]]).astype(np.float32)


@cache
def _named_forms() -> dict[str, dict[str, Form]]:
    table = tomllib.loads(files(__package__).joinpath("forms.toml").read_text(encoding="utf-8"))
    return {
        key: {name: [_runs(s) for s in path.split("|")] for name, path in named.items()} for key, named in table.items()
    }


@cache
def forms() -> dict[str, list[Form]]:
    """Return the drawn forms of each digit and sign."""
    return {key: list(named.values()) for key, named in _named_forms().items() if key != "letters"}


def letter_forms() -> dict[str, Form]:
    return _named_forms()["letters"]


def _runs(stroke: str) -> list[Floats]:
    return [
        np.array([point.split(",") for point in run.split()], np.float32) / np.float32(10) for run in stroke.split(";")
    ]


def draw_form(form: Form, rng: Generator, tremor: float = 0.03) -> Glyph:
    """Return one writing of a form, with its control points moved at random."""
    strokes = []
    for runs in form:
        pieces: list[Floats] = []
        for run in runs:
            points = run + rng.normal(0, tremor, run.shape)
            if pieces:
                points = np.vstack([pieces[-1][-1:], points])
            pieces.append(curve(points.astype(np.float32)))
        strokes.append(np.concatenate(pieces))
    return strokes


def curve(points: Floats) -> Floats:
    """Return a Catmull-Rom curve through the points."""
    return _curve_weights(len(points)) @ points


@cache
def _curve_weights(count: int) -> Floats:
    t = np.linspace(0, 1, 5, endpoint=False)
    basis = [-(t**3) + 2 * t**2 - t, 3 * t**3 - 5 * t**2 + 2, -3 * t**3 + 4 * t**2 + t, t**3 - t**2]
    weights = np.zeros((5 * (count - 1) + 1, count), np.float32)
    for span, (start, end) in enumerate(pairwise(range(0, len(weights), 5))):
        for offset, weight in enumerate(basis, -1):
            weights[start:end, min(max(span + offset, 0), count - 1)] += weight / 2
    weights[-1, -1] = 1
    return weights


def bend(glyph: Glyph, rng: Generator, amount: float) -> Glyph:
    """Move a glyph through a smooth random field, as no two writings are alike."""
    waves, phases = rng.normal(0, 3.0, (2, 3)), rng.uniform(0, 2 * np.pi, 3)
    pushes = rng.normal(0, amount, (3, 2))
    return [(stroke + np.sin(stroke @ waves + phases) @ pushes).astype(np.float32) for stroke in glyph]


def bounds(glyph: Glyph) -> Floats:
    """Return left, top, right, bottom."""
    points = glyph[0] if len(glyph) == 1 else np.concatenate(glyph)
    return np.concatenate([points.min(axis=0), points.max(axis=0)])
