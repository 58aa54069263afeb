"""The walls between a table's columns, or between its rows: which rules they are, and where they lie if unruled."""

from typing import NamedTuple

import cv2
import numpy as np

from hdr_worker.recognition.layout.ruling.rules import Doubles, Rules

_OUTER_REACH = 0.45  # of the first and the last cell: how far from the table's box its outer rules may lie
_SOLID = 0.85  # of a rule's length
_LOOKAHEAD = 8
_FAINTEST_WRITING = 0.5  # grey levels from one pixel to the next
_GAP_REACH, _COST_OF_MOVING = 0.45, 1.5  # of an unruled wall towards a gap in the writing, in cells


class Trust(NamedTuple):
    """How firmly walls are held to where they are expected. A solid rule is worth 1."""

    resizing: float
    """The cost of the squared log of a cell's size over the expected one."""
    shifting: float
    """The cost of the squared shift, in cells, across several cells with no rule between them."""
    narrowest: float
    """A cell, over its expected size."""


GUESSED = Trust(0.4, 3, 0.1)  # columns often differ in width
MEASURED = Trust(3, 16, 0.4)  # rows seldom differ in height


class Walls(NamedTuple):
    places: Doubles
    """At the middle of the table."""
    slope: float
    middle: float
    crossed: list[int]
    """The cells, from 0, through which a solid rule runs."""

    def at(self, along: float) -> Doubles:
        return self.places + self.slope * (along - self.middle)


def find_walls(
    rules: Rules, axis: int, expected: Doubles, span: tuple[float, float], trust: Trust, by_ink: bool
) -> Walls:
    """`expected` holds the outer walls too, and `span` is the table's extent along them."""
    sizes = np.diff(expected)
    before, after = _OUTER_REACH * np.minimum(sizes[[0, -1]], np.median(sizes))
    found, shares, slope = rules.long(axis, expected[0] - before, expected[-1] + after, *span)
    places, ruled = expected.copy(), np.zeros(len(expected), bool)
    for end, reach in ((0, before), (-1, after)):
        if len(found) and abs(nearest := found[np.abs(found - expected[end]).argmin()] - expected[end]) < reach:
            places[end], ruled[end] = expected[end] + nearest, True
    places = np.interp(expected, expected[[0, -1]], places[[0, -1]])
    margin = trust.narrowest * sizes.min()
    inner = (found > places[0] + margin) & (found < places[-1] - margin)
    found, shares = found[inner], shares[inner]

    chosen = _match(trust, places, found, shares)
    known = [0, *chosen, len(places) - 1]
    places = np.interp(places, places[known], [places[0], *found[list(chosen.values())], places[-1]])
    ruled[list(chosen)] = True
    if by_ink:
        places = np.where(ruled, places, _in_the_gaps(rules, axis, places, span))
    cells = np.searchsorted(places, found).clip(1, len(sizes)) - 1
    depths = np.minimum(found - places[cells], places[cells + 1] - found) / np.diff(places)[cells]
    return Walls(places, slope, sum(span) / 2, cells[(shares > _SOLID) & (depths > _GAP_REACH / 2)].tolist())


def _match(trust: Trust, expected: Doubles, found: Doubles, shares: Doubles) -> dict[int, int]:
    """Return the rule of each inner wall that has one, by their numbers."""
    cells, stops = len(expected) - 1, np.array([expected[0], *found, expected[-1]])
    if len(found) == cells - 1 and (np.diff(stops) > trust.narrowest * np.diff(expected)).all():
        return {wall + 1: wall for wall in range(cells - 1)}
    # gains[stop, wall] is the best gain with that wall on that stop.
    gains = np.full((len(stops), cells + 1), -np.inf)
    gains[0, 0], came_from = 0, np.zeros((*gains.shape, 2), int)
    usual, worth = float(np.median(np.diff(expected))), [0, *np.minimum(shares / _SOLID, 1), 0]
    for stop in range(1, len(stops)):
        for earlier in {0, *range(max(stop - _LOOKAHEAD, 0), stop)}:
            distance = stops[stop] - stops[earlier]
            about = round(distance / usual)
            for step in {1, about - 1, about, about + 1, cells} & set(range(1, cells + 1)):
                wanted = expected[step:] - expected[:-step]
                if step == 1:
                    cost = trust.resizing * np.log(distance / wanted) ** 2
                else:
                    cost = trust.shifting * ((distance - wanted) / usual) ** 2
                gain = gains[earlier, :-step] + worth[stop] - cost
                better = np.flatnonzero(gain > gains[stop, step:])
                gains[stop, better + step] = gain[better]
                came_from[stop, better + step] = np.column_stack([np.full(len(better), earlier), better])
    chosen, (stop, wall) = {}, came_from[-1, -1].tolist()
    while stop:
        chosen[wall] = stop - 1
        stop, wall = came_from[stop, wall].tolist()
    return dict(sorted(chosen.items()))


def _in_the_gaps(rules: Rules, axis: int, places: Doubles, span: tuple[float, float]) -> Doubles:
    """Return each wall moved to where least is written, if that is close by."""
    sizes = np.diff(places)
    cells = np.minimum(np.append(sizes, np.inf), np.insert(sizes, 0, np.inf))
    moves = np.linspace(-_GAP_REACH, _GAP_REACH, 19)
    tried = places[:, None] + cells[:, None] * moves
    ink = cv2.blur(rules.writing(axis, tried, *span), (7, 1))  # so that the middle of a gap is its best place
    ink = (ink - ink.min(axis=1, keepdims=True)) / max(float(np.ptp(ink, axis=1).max()), _FAINTEST_WRITING)
    return np.asarray(tried[np.arange(len(places)), (ink + _COST_OF_MOVING * moves**2).argmin(axis=1)])
