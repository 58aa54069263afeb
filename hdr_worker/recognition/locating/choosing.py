"""Choose one of several numbers as the field, and doubt it by its rivals and by what stands beside it."""

import numpy as np

from hdr_worker.recognition.boxes import areas, shared_areas
from hdr_worker.recognition.decoding.decoder import Decoding
from hdr_worker.recognition.pipelines.schema import FieldSpec
from hdr_worker.recognition.placing.frame import Region
from hdr_worker.recognition.segmenting.sighting import Sighting, View
from hdr_worker.recognition.symbols import Symbol

_RIVAL = "There is more than one number that could be this field."


def evidence(decoding: Decoding) -> float:
    """Return about how many digits were surely seen."""
    return float(sum(decoding.verdict.chances[index, digit] ** 2 for index, digit in decoding.best.digits))


def signed(decoding: Decoding) -> bool:
    """Whether a currency sign stands before the first digit."""
    digits = decoding.best.digits
    return bool(digits) and bool((decoding.verdict.chances[: digits[0][0], Symbol.SIGN] > 0.5).any())


def most_like_the_field(decodings: list[Decoding], spec: FieldSpec) -> Decoding:
    """Choose among the numbers in a field's region."""
    weights = [
        (evidence(d) + 0.01 * bool(d.best.digits) + 0.005 * (d.best.value is None) + 1e-3) ** 3
        * (d.fit + 0.02)
        * (10 if spec.format == "amount" and signed(d) else 1)
        for d in decodings
    ]
    chosen = decodings[int(np.argmax(weights))].discounted(max(weights) / sum(weights), _RIVAL)
    if any(
        other.best.digits and evidence(other) > 0.7 and in_line(chosen.verdict.row, other.verdict.row)
        for other in decodings
    ):
        return chosen.discounted(0.5, "More digits follow or precede the number.")
    crowding = max(_words_beside(chosen.verdict.row, side, 0.1, 1.1) for side in ((1,) if signed(chosen) else (-1, 1)))
    return chosen.discounted(
        float(np.interp(crowding, [0.2, 0.6], [1, 0.5])), "Writing beside the number was not read."
    )


def best_placed(found: list[tuple[Decoding, float]], spec: FieldSpec, likely: Region) -> Decoding:
    """Choose among the fitting numbers of a searched page, each with the chance that it stands alone."""
    places = [1.0 if decoding.verdict.row.inside(likely).mean() > 0.5 else 0.03 for decoding, _ in found]
    weights = np.array([decoding.fit * apart * place for (decoding, apart), place in zip(found, places, strict=True)])
    step = 1 if spec.prefer == "first" else -1
    preferred = next(index for index in range(len(found))[::step] if weights[index] >= 0.3 * weights.max())
    # The order decides between numbers, but not between the ways to cut one row.
    extents = np.array([decoding.verdict.row.extent for decoding, _ in found])
    sizes = areas(extents)
    same_ink = shared_areas(extents[preferred, None], extents)[0] >= 0.8 * np.minimum(sizes, sizes[preferred])
    merits = weights * [decoding.best.share for decoding, _ in found]
    preferred = int(np.argmax(np.where(same_ink, merits, -1)))
    chosen, apart = found[preferred]
    rivals = sum(
        weight * _rivalry(other, chosen)
        for (other, _), weight in zip(found, weights, strict=True)
        if other.best.value != chosen.best.value
    )
    chosen = chosen.discounted(float(weights[preferred] / (weights[preferred] + rivals + 1e-9)), _RIVAL)
    chosen = chosen.discounted(apart, "The digits may be part of a longer number.")
    return chosen if places[preferred] == 1 else chosen.discounted(0.5, "The number is not where it is expected.")


def in_line(mine: Sighting, theirs: Sighting) -> bool:
    """Whether other digits stand close by on the same line, so that a gap may have cut the number in two."""
    gap = max(theirs.extent[0] - mine.extent[2], mine.extent[0] - theirs.extent[2])
    return bool(0 < gap < 3.5 * mine.digit_height and mine.extent[1] < theirs.centres[:, 1].mean() < mine.extent[3])


def _words_beside(row: Sighting, side: int, near: float, far: float) -> float:
    """Return how much of a stretch left (-1) or right (1) of a number is words. Distances are in digit heights."""
    solid = row[row.presence > 0.5] if (row.presence > 0.5).any() else row
    end = solid.extent[1 + side]
    left, right = sorted(end + side * distance * row.digit_height for distance in (near, far))
    middle, reach = float(solid.centres[:, 1].mean()), 0.35 * row.digit_height
    view: View = row.views[solid.sources[0 if side < 0 else -1]]
    return view.wordiness(np.array([left, middle - reach, right, middle + reach], np.float32))


def _rivalry(other: Decoding, chosen: Decoding) -> float:
    """A number that opens a nearby line with words after it is a house number, and hardly a rival."""
    row, mine = other.verdict.row, chosen.verdict.row
    near = (
        abs(row.extent[1] - mine.extent[1]) < 6 * mine.digit_height
        and row.extent[0] <= mine.extent[0] + mine.digit_height
    )
    return 0.02 if near and _words_beside(row, 1, 0.3, 1.6) > 0.15 else 0.4
