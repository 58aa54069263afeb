"""What each place in a row may hold, once the format has had its say on bare strokes and raised cents."""

from statistics import median

import numpy as np
from numpy.typing import NDArray

from hdr_worker.recognition.judge import Verdict
from hdr_worker.recognition.pipelines.schema import FieldSpec
from hdr_worker.recognition.symbols import Symbol

LEAST_CHANCE = 2e-4
_TOKENS = [*"0123456789/x$!.,-", ""]

Slot = list[tuple[float, str, int]]
"""The likeliest first: a probability, a symbol as the grammar spells it, and the candidate's index."""
_Chances = NDArray[np.float64]


def to_slots(verdict: Verdict, spec: FieldSpec) -> list[Slot]:
    chances, order, raised = verdict.chances.astype(np.float64), list(range(len(verdict.row))), None
    if spec.format in ("amount", "date"):
        _share_strokes(chances, verdict, is_amount=spec.format == "amount")
    if spec.format == "amount":
        order, raised = _raised_cents(verdict)
    elif spec.format == "digits":
        order = np.flatnonzero(verdict.row.tall).tolist()
    slots, rows = [], chances.tolist()
    for index in order:
        if raised and raised[0] == index:
            slots.append(sorted([(raised[1], "^", index), (1 - raised[1], "", index)], reverse=True))
        pairs = zip(rows[index], _TOKENS, strict=True)
        slots.append(sorted([(chance, token, index) for chance, token in pairs if chance > LEAST_CHANCE], reverse=True))
    return slots


def _share_strokes(chances: _Chances, verdict: Verdict, *, is_amount: bool) -> None:
    """A bare 1, a slash and a tall comma can be the same stroke; their height, level and the format tell them apart."""
    row, others = verdict.row, np.flatnonzero(verdict.digitness - chances[:, 1] > 0.5)
    if not len(others):
        return
    height = np.interp(0.7 * (len(others) - 1), range(len(others)), np.sort(row.heights[others]))
    as_slash = np.interp(row.heights / height, [0.9, 1.15, 1.6], [0.01, 0.08, 0.6])
    if is_amount:
        first, last = np.flatnonzero(verdict.digitness > 0.5)[[0, -1]]
        # `/-` closes far more amounts than `1-` does.
        as_slash[last] = max(as_slash[last], 0.68 * chances[last + 1 :, Symbol.DASH].max(initial=0))
        level = np.interp(row.centres[:, 0], row.centres[others, 0], row.centres[others, 1])
        as_comma = np.interp((row.centres[:, 1] - level) / height, [0.08, 0.2, 0.4], [0, 0.15, 0.9])
        as_comma[: first + 1] = 0  # no comma opens a number
        chances[:, Symbol.COMMA] += chances[:, 1] * as_comma
        chances[:, 1] *= 1 - as_comma
    elif chances[:, : Symbol.SLASH + 1].sum() > 8.5 or chances[:, Symbol.SLASH].max() > 0.5:
        _offer_slashes(chances, verdict, as_slash)
        return
    moved = chances[:, 1] * as_slash - 0.03 * chances[:, Symbol.SLASH]
    chances[:, Symbol.SLASH] += moved
    chances[:, 1] -= moved


def _offer_slashes(chances: _Chances, verdict: Verdict, as_slash: _Chances) -> None:
    """In a date with slashes, only their places can tell them from ones.

    So a 1 offers both at no cost to itself, the more readily the further it leans beyond the writer's most upright 1.
    """
    row = verdict.row
    widths = (row.boxes[:, 2] - row.boxes[:, 0]) / row.heights
    lean = widths - widths[chances[:, 1] > 0.5].min(initial=1)
    chances[:, Symbol.SLASH] += chances[:, 1] * np.maximum(as_slash, np.interp(lean, [0.02, 0.1], [0.05, 0.9]))


def _raised_cents(verdict: Verdict) -> tuple[list[int], tuple[int, float] | None]:
    """Return the candidates less any bar and denominator under raised cents, and where and how surely those start."""
    row, everything = verdict.row, list(range(len(verdict.row)))
    digits = np.flatnonzero(verdict.digitness > 0.5)
    heights = row.heights[digits].tolist()
    for place in range(max(1, len(digits) - 6), len(digits) - 1):
        whole, rest, height = digits[:place], digits[place:], median(heights[:place])
        if max(heights[place:]) > 0.9 * height:
            continue
        lifts = (row.boxes[whole[-2:], 3].mean() - row.boxes[rest, 3]) / height
        upper, lower = rest[lifts > 0.15], rest[lifts <= 0.15]
        if len(upper) != 2:
            continue
        too_high = row.boxes[lower, 1] < row.centres[upper, 1].mean() + 0.1 * height
        too_early = row.boxes[lower, 2] < row.boxes[upper[0], 0] - 0.3 * height
        if (too_high | too_early).any():
            continue
        floor, start = row.boxes[upper, 3].mean(), row.boxes[whole[-1], 2]
        under = (row.centres[:, 1] > floor - 0.12 * height) & (row.centres[:, 0] > start)
        under[upper] = False
        written_under = float(verdict.chances[under, :-1].sum(axis=1).clip(0, 1).sum())
        odds = 16 * (float(lifts[lifts > 0.15].min()) - 0.24) + 2.5 * written_under
        kept = [index for index in everything if not under[index] or odds < 0]
        return kept, (int(upper[0]), float(1 / (1 + np.exp(-odds))))
    return everything, None
