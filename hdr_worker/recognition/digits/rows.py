"""Detections into rows of writing, and rows into numbers."""

from bisect import bisect_left
from itertools import accumulate, pairwise

import numpy as np

from hdr_worker.recognition.networks.detections import Detections, View

_LIKELY = 0.3
_AT_ONCE = 256  # bounds the table of distances on a crowded page
# In digit heights.
_NUMBER_GAP, _SAME_NUMBER = 0.75, 3.5  # the least that parts two numbers, and the most that may part one
_BESIDE, _LINE_CORE = (0.1, 1.1), 0.35  # where words would hide a digit


def group_rows(candidates: Detections, gap: float) -> list[Detections]:
    """Chain likely symbols from left to right, which follows a sloping line; then add marks and doubtful ones."""
    likely = candidates.tall & (candidates.presence > _LIKELY)
    boxes, across = candidates.boxes.tolist(), candidates.centres[:, 0].tolist()
    chains: list[list[int]] = []
    for index in sorted(np.flatnonzero(likely).tolist(), key=across.__getitem__):
        fits = [max(_fit(boxes[last], boxes[index], gap) for last in chain[-3:]) for chain in chains]
        if fits and max(fits) > 0:
            chains[int(np.argmax(fits))].append(index)
        else:
            chains.append([index])
    if not chains:
        return []
    anchors = np.concatenate(chains)
    chain_of = np.repeat(np.arange(len(chains)), [len(chain) for chain in chains])
    for rest in np.array_split(np.flatnonzero(~likely), 1 + len(candidates) // _AT_ONCE):
        offsets = (
            np.abs(candidates.centres[rest, None] - candidates.centres[anchors]) / candidates.heights[anchors, None]
        )
        level = offsets[..., 1] < np.where(candidates.tall[rest, None], 0.6, 1.1)
        distances = np.where(level, offsets[..., 0] + offsets[..., 1], np.inf)
        near = distances.min(axis=1) < 3
        for index, chain in zip(rest[near].tolist(), chain_of[distances.argmin(axis=1)][near].tolist(), strict=True):
            chains[chain].append(index)
    return reading_order([candidates[sorted(chain, key=across.__getitem__)] for chain in chains])


def _fit(first: list[float], second: list[float], gap: float) -> float:
    """Return how well the second box carries on a row from the first; 0 if it does not."""
    shorter, taller = sorted((first[3] - first[1], second[3] - second[1]))
    shared = (min(first[3], second[3]) - max(first[1], second[1])) / shorter
    distance = (second[0] - first[2]) / taller
    close = second[0] - first[2] < min(taller, 1.3 * shorter)  # as small zeros stand to their digit
    if shared < 0.3 or distance > gap or taller > (3.2 if close else 1.9) * shorter:
        return 0
    return shared / (1 + max(distance, 0))


def without_fragments(rows: list[Detections]) -> list[Detections]:
    """Drop each row most of whose symbols lie on those of a stronger one: it is the same ink, seen in pieces."""
    if len(rows) < 2:
        return rows
    kept: list[int] = []
    for index in sorted(range(len(rows)), key=lambda index: -float(rows[index].digitness @ rows[index].heights)):
        row = rows[index]
        taken = np.vstack([np.empty((0, 4)), *(rows[other].boxes[rows[other].presence > 0.5] for other in kept)])
        within = (row.centres[:, None] >= taken[:, :2]) & (row.centres[:, None] <= taken[:, 2:])
        covered = (within[..., 0] & within[..., 1]).any(axis=1)
        if row.presence @ covered <= 0.5 * row.presence.sum():
            kept.append(index)
    return [rows[index] for index in sorted(kept)]


def reading_order(rows: list[Detections]) -> list[Detections]:
    """Sort from the top down, and rows that stand side by side from left to right."""
    if len(rows) < 2:
        return rows
    bands: list[list[Detections]] = []
    for row in sorted(rows, key=lambda row: float(row.centres[:, 1].mean())):
        if bands and all(_side_by_side(row, other) for other in bands[-1]):
            bands[-1].append(row)
        else:
            bands.append([row])
    return [row for band in bands for row in sorted(band, key=lambda row: float(row.extent[0]))]


def _side_by_side(one: Detections, other: Detections) -> bool:
    left, right = sorted((one, other), key=lambda row: float(row.extent[0]))
    step = abs(left.centres[left.tall][-1, 1] - right.centres[right.tall][0, 1])
    return bool(left.extent[2] <= right.extent[0] and step < 0.75 * max(one.digit_height, other.digit_height))


def side_by_side_joined(rows: list[Detections]) -> list[Detections]:
    """Join rows that lie on one line: in an image cut to one number, no gap ends it."""
    lines: list[Detections] = []
    for row in rows:
        last = lines[-1].extent if lines else None
        if last is not None and last[2] <= row.extent[0] and last[1] < row.centres[0, 1] < last[3]:
            lines[-1] = Detections.join([lines[-1], row])
        else:
            lines.append(row)
    return lines


def _gaps(row: Detections) -> list[tuple[float, int]]:
    """Return each gap between likely symbols: its width in digit heights, and the index at which it cuts the row."""
    found = []
    solid = np.flatnonzero(row.presence > _LIKELY).tolist()
    boxes, across = row.boxes.tolist(), row.centres[:, 0].tolist()
    reach = accumulate((boxes[index][2] for index in solid), max)
    for (before, after), left in zip(pairwise(solid), reach, strict=False):
        right, top, _, bottom = boxes[after]
        width = (right - left) / row.digit_height
        if width > 0.5:
            between = np.array([left, top, right, bottom], np.float32)
            if row.views[row.sources[after]].wordiness(between) > 0.4:
                width = np.inf
        cut = bisect_left(across, (left + right) / 2)
        found.append((width, min(max(cut, before + 1), after)))
    return found


def split_numbers(row: Detections, least_gap: float = _NUMBER_GAP) -> list[Detections]:
    """Cut a row at words, and at gaps that are wide both for the digits and for this writer's spacing."""
    found = _gaps(row)
    widths = sorted(width for width, _ in found)
    usual = min(widths[len(widths) // 3], 1.3) if len(widths) > 1 else 0.0
    cuts = [cut for width, cut in found if width > max(least_gap, 2 * usual + 0.25)]
    return [row[start:end] for start, end in pairwise([0, *cuts, len(row)])]


def spans_of(row: Detections, outer: float = np.inf) -> list[tuple[Detections, float]]:
    """Return the row and the parts into which its widest gaps cut it, each with the chance that it stands alone."""
    width, cut = max(_gaps(row), default=(0.0, 0))
    inner = max(width, 0.05)
    if inner == np.inf:
        apart = 0.0
    else:
        apart = float(np.interp(outer, [0.3, 0.7, 1.2], [0.02, 0.5, 1]) * np.interp(outer / inner, [1, 1.7], [0.05, 1]))
    parts = [*spans_of(row[:cut], width), *spans_of(row[cut:], width)] if width > 0.35 else []
    return [(row, apart), *parts] if apart else parts


def in_line(mine: Detections, theirs: Detections) -> bool:
    """Whether other digits stand close by on the same line, so that a gap may have cut the number in two."""
    gap = max(theirs.extent[0] - mine.extent[2], mine.extent[0] - theirs.extent[2])
    level = mine.extent[1] < theirs.centres[:, 1].mean() < mine.extent[3]
    return bool(0 < gap < _SAME_NUMBER * mine.digit_height and level)


def words_beside(row: Detections, side: int) -> float:
    """Return how much of the stretch just left (-1) or right (1) of a number is words."""
    solid = row[row.presence > 0.5] if (row.presence > 0.5).any() else row
    end = solid.extent[1 + side]
    left, right = sorted(end + side * distance * row.digit_height for distance in _BESIDE)
    middle, reach = float(solid.centres[:, 1].mean()), _LINE_CORE * row.digit_height
    view: View = row.views[solid.sources[0 if side < 0 else -1]]
    return view.wordiness(np.array([left, middle - reach, right, middle + reach], np.float32))
