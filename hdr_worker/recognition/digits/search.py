"""Search a region for digits of any size: coarse to fine, looking closer only at ink that is still unexplained."""

from itertools import pairwise

import cv2
import numpy as np

from hdr_worker.recognition.imaging.boxes import areas, shared_areas
from hdr_worker.recognition.imaging.frame import LONGEST_PAGE, Frame, Region
from hdr_worker.recognition.imaging.ink import Floats, Grey, darkness
from hdr_worker.recognition.networks.detections import Detections
from hdr_worker.recognition.networks.digit_detector import DigitDetector, pool
from hdr_worker.recognition.networks.symbols import STRIDE

_COARSEST_SHORT_SIDE = 44
_FINEST_LONG_SIDE = 1300
_MOST_ENLARGEMENT = 1.5
_TRUSTED_HEIGHTS = (11, 42)
_BEST_HEIGHT = 23
# A page gets one finer pass if the last showed so many digits of less than this height.
_SMALLEST_PAGE, _SOME_DIGITS, _BARELY_SEEN = 300, 1.5, 14
_BLOCK = 8
_TILE = 480  # a detector's memory grows with the area that it sees at once


def search(detector: DigitDetector, frame: Frame, region: Region) -> Detections:
    short, long = sorted((region[2] - region[0], region[3] - region[1]))
    is_page = region == frame.region and short >= _SMALLEST_PAGE
    long = min(long, LONGEST_PAGE * short) if is_page else long
    scale = min(_COARSEST_SHORT_SIDE / short, _FINEST_LONG_SIDE / long, 4)
    finest = max(scale, min(_FINEST_LONG_SIDE / long, _MOST_ENLARGEMENT))
    found: list[Detections] = []
    explained: list[Floats] = []
    too_small = 0.0
    while scale <= finest or (is_page and too_small > _SOME_DIGITS and scale <= 2 * finest):
        too_small = 0.0
        dark = darkness(frame.cut(region, scale, scale))
        strongest = int(dark.max())
        parts = _unexplained(dark, frame, region, scale, explained) if found else [(region, region)]
        for part, core in parts:
            seen = pool([detector.view(frame, part, scale, scale, strongest)])
            heights = seen.heights * scale
            too_small += float(seen.digitness[heights < _BARELY_SEEN].sum())
            seen = seen[
                seen.inside(core) & (~seen.tall | (heights > _TRUSTED_HEIGHTS[0]) & (heights < _TRUSTED_HEIGHTS[1]))
            ]
            found.append(seen)
            explained += list(seen.boxes[(seen.presence * seen.kinds.max(axis=1) > 0.9) & (seen.heights * scale > 16)])
            explained += _words(seen)
        scale *= 2
    return _without_doubles(Detections.join(found))


def _words(seen: Detections) -> list[Floats]:
    """Return boxes inside words that are large enough, in this view, for the detector to be trusted about them."""
    (view,) = seen.views
    assert view.words is not None
    solid = cv2.morphologyEx((view.words > 0.9).astype(np.uint8), cv2.MORPH_OPEN, np.ones((4, 4), np.uint8))
    _, _, stats, _ = cv2.connectedComponentsWithStats(solid)
    boxes = [(x, y, x + w, y + h) for x, y, w, h, area in stats[1:].tolist() if area > 0.8 * w * h and w > 2 * h]
    return [np.array(box, np.float32) * STRIDE / view.scale + view.origin for box in boxes]


def _unexplained(
    dark: Grey, frame: Frame, region: Region, scale: float, explained: list[Floats]
) -> list[tuple[Region, Region]]:
    """Return the parts that hold other ink: each with its margin, and without."""
    threshold = max(10.0, 0.25 * float(dark.max()), 4 * float(np.median(dark[::4, ::4])))
    origin = np.array(region[:2] * 2)
    for box in explained:
        left, top, right, bottom = ((box - origin) * scale + (-4, -4, 5, 5)).clip(0).astype(int).tolist()
        dark[top:bottom, left:right] = 0
    strong = np.pad((dark > threshold).astype(np.uint8) * 255, [(0, -side % _BLOCK) for side in dark.shape])
    blocks = cv2.resize(strong, None, fx=1 / _BLOCK, fy=1 / _BLOCK, interpolation=cv2.INTER_AREA) > 16
    _, _, stats, _ = cv2.connectedComponentsWithStats(cv2.dilate(blocks.astype(np.uint8), np.ones((3, 5), np.uint8)))
    parts = []
    taken = np.zeros_like(blocks)
    for x, y, width, height, _ in sorted(stats[1:].tolist(), key=lambda row: -row[2] * row[3]):
        cells = np.s_[y : y + height, x : x + width]
        if (blocks[cells] & ~taken[cells]).sum() < 2:
            continue
        taken[cells] = True
        edges = np.linspace(y, y + height, -(-height * _BLOCK // _TILE) + 1)
        for top, bottom in pairwise(edges):
            core = np.array([x, top, x + width, bottom]) * _BLOCK
            margin = np.array([0, -24 * (top > y), 0, 24 * (bottom < y + height)])
            parts.append((frame.clipped(tuple((core + margin) / scale + origin)), tuple(core / scale + origin)))
    return parts


def _without_doubles(seen: Detections) -> Detections:
    """Where views at two scales claim the same ink, keep the surer claim, and the marks seen at its scale."""
    scales = np.array([view.scale[1] for view in seen.views])[seen.sources]
    merit = seen.presence * seen.kinds.max(axis=1) - 0.25 * np.abs(np.log(seen.heights * scales / _BEST_HEIGHT))
    sizes = areas(seen.boxes)
    kept: list[int] = []
    for index in np.flatnonzero(seen.tall)[np.argsort(-merit[seen.tall])].tolist():
        (shared,) = shared_areas(seen.boxes[index : index + 1], seen.boxes[kept])
        other_view = seen.sources[kept] != seen.sources[index]
        if not (other_view & (shared > 0.45 * np.minimum(sizes[kept], sizes[index]))).any():
            kept.append(index)
    marks = [
        index
        for index in np.flatnonzero(~seen.tall).tolist()
        if kept and scales[kept][np.abs(seen.centres[kept] - seen.centres[index]).sum(axis=1).argmin()] == scales[index]
    ]
    return seen[kept + marks]
