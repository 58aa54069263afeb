"""Gather a sample's tables, combs, boxes and underlined fields, each under the name that is printed beside it."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import TypeGuard

from hdr_worker.drafting.form_boxes import find_form_boxes
from hdr_worker.drafting.ruled_grids import find_grids, suggest_for
from hdr_worker.drafting.sample import Sample, as_name, has_words
from hdr_worker.drafting.suggestions import Box, Table
from hdr_worker.drafting.underlines import find_underlined
from hdr_worker.recognition.barcodes.reader import BarcodeReader
from hdr_worker.recognition.imaging.frame import Frame, Region
from hdr_worker.recognition.networks.recognizer import Recognizer
from hdr_worker.scans import Page

# In the sample's pixels.
_SLACK = 8
_LABEL_ABOVE = 45
_ROW = 30
_SCRAP = 4  # letters; so few, far from a box, are not its label
_ROOM = 0.45  # of a box, which must be free below or beside its label for it to be a field
_SQUARE, _TALLEST_TICK_BOX = 1.3, 60  # width over height, at most; and pixels
_LONGEST_LABEL = 5  # of a tick box, in the reach of a label above
_BARCODE_ROOM = 0.3  # of its shorter side
_SIGNATURE = re.compile("signature|signed|sign_here|unterschrift|assinatura|handtekening")
_PLACEHOLDER = Box("move_me", (0.4, 0.45, 0.6, 0.55))


def suggest(page: Page, recognizer: Recognizer) -> list[Table | Box]:
    """Return them in reading order, with regions in fractions. With nothing found, there is one box to move."""
    sample = Sample(page, recognizer)
    found: list[Table | Box] = [*_barcodes(Frame.whole(page), sample)]
    taken = [one.region for one in found]
    for grid in find_grids(sample):
        if parts := suggest_for(sample, grid):
            found += parts
            taken.append(grid.region)
    frames = [Box("", sample.frame.scaled(one.box), one.cells) for one in find_form_boxes(sample.ruled)]
    frames = [box for box in frames if not _touches(box.region, taken)]
    found += _labelled(sample, _lined_up(frames))
    taken += [box.region for box in frames]
    found += [box for box in find_underlined(sample) if not _touches(_foot(box.region), taken)]
    found = [replace(one, format="signature") if _is_to_be_signed(one) else one for one in found]
    found.sort(key=lambda one: (one.region[3] // _ROW, one.region[0]))
    return _finished(sample, found) or [_PLACEHOLDER]


def _barcodes(whole: Frame, sample: Sample) -> Iterator[Box]:
    for _, region, _ in BarcodeReader(whole).look(whole.region, 0, 1):
        left, top, right, bottom = (edge * sample.frame.width / whole.width for edge in region)
        room = _BARCODE_ROOM * min(right - left, bottom - top) + _SLACK  # labels are stuck on by hand
        yield Box("barcode", (left - room, top - room, right + room, bottom + room), format="barcode")


def _is_to_be_signed(one: Table | Box) -> TypeGuard[Box]:
    return isinstance(one, Box) and one.cells == 1 and not one.format and bool(_SIGNATURE.search(one.name))


def _touches(region: Region, others: list[Region]) -> bool:
    x, y = (region[0] + region[2]) / 2, (region[1] + region[3]) / 2
    return any(
        left - _SLACK < x < right + _SLACK and top - _SLACK < y < foot + _SLACK for left, top, right, foot in others
    )


def _foot(region: Region) -> Region:
    return region[0], region[3] - 2 * _SLACK, region[2], region[3]


def _lined_up(frames: list[Box]) -> list[Box]:
    """Writing on the sample may cut a comb into odd boxes. Where those span just what another comb does, mend it."""
    mended = list(frames)
    for comb in (box for box in frames if box.cells > 1):
        left, _, right, _ = comb.region
        within = [box for box in mended if box.region[0] > left - _SLACK and box.region[2] < right + _SLACK]
        for first in (box for box in within if box.region[0] < left + _SLACK):
            row = [box for box in within if abs(box.region[1] - first.region[1]) < _SLACK]
            end = max(box.region[2] for box in row)
            if len(row) > 1 and end > right - _SLACK:
                whole = Box("", (*first.region[:2], end, first.region[3]), comb.cells)
                mended = [*(box for box in mended if box not in row), whole]
    return mended


def _labelled(sample: Sample, frames: list[Box]) -> Iterator[Box]:
    for box in frames:
        left, top, right, bottom = box.region
        text = sample.text_in(box.region)
        if box.cells == 1 and right - left < _SQUARE * (bottom - top):
            if bottom - top < _TALLEST_TICK_BOX and (name := _label_of_tick_box(sample, box.region)):
                yield Box(name, box.region, format="mark")
            continue
        middle = (left + right) / 2
        if box.cells == 2 and has_words(text) and not sample.lines_in((middle, top, right, bottom)):
            yield Box(as_name(text), (middle, top, right, bottom))  # a label's cell, and that of its value
            continue
        if box.cells > 1 or not (has_words(text) or text.startswith("(")):
            yield replace(
                box, name=_label_of(sample, box.region, [other.region for other in frames if other.cells > 1])
            )
            continue
        # A label in the corner of a box leaves the rest of it to be filled in. Any other words are all that it holds.
        lines = sample.lines_in(box.region)
        end, foot = max(line[2] for line in lines), max(line[3] for line in lines)
        if len(lines) > 1 or lines[0][0] - left > 2 * _SLACK:
            continue
        if bottom - foot > _ROOM * (bottom - top):
            yield Box(as_name(text), (left, foot, right, bottom))
        elif text.endswith(":") and right - end > _ROOM * (right - left):
            yield Box(as_name(text), (end, top, right, bottom))


def _label_of(sample: Sample, region: Region, combs: list[Region]) -> str:
    """Return the nearest words to the left, else those just above."""
    left, top, right, bottom = region
    start = max((other[2] for other in combs if other[2] <= left and other[1] < bottom and top < other[3]), default=0)
    beside = sorted(sample.lines_in((start, top, left, bottom)), key=lambda line: -line[2])
    beside = [line for line in beside if left - line[2] < _LABEL_ABOVE or len(sample.read(line)) > _SCRAP]
    above = sample.lines_in((left, max(top - _LABEL_ABOVE, 0), right, top))
    return next(
        (as_name(text) for text in map(sample.read, [*beside, *above[::-1]]) if has_words(text) and as_name(text)), ""
    )


def _label_of_tick_box(sample: Sample, region: Region) -> str:
    """Return the words just after it, else those just above, else those before."""
    left, top, right, bottom = region
    reach = _LABEL_ABOVE * _LONGEST_LABEL
    after = [line for line in sample.lines_in((right, top, right + reach, bottom)) if line[0] - right < _LABEL_ABOVE]
    above = sample.lines_in((left - _SLACK, top - _LABEL_ABOVE, right + reach, top))
    texts = (sample.read(line) for line in [*after, *(line for line in above[::-1] if line[0] < right)])
    return next((as_name(text) for text in texts if has_words(text)), "") or _label_of(sample, region, [])


def _finished(sample: Sample, found: list[Table | Box]) -> list[Table | Box]:
    """Give each a name of its own, which no cell has either, and its region in fractions."""
    used: set[str] = set()
    unnamed: Counter[str] = Counter()

    def named(box: Box, kind: str, rows: int = 0) -> Box:
        unnamed[kind] += not box.name
        base = name = box.name or f"{kind}_{unnamed[kind]}"
        copies = 1
        while used & (own := {name, *(f"{name}_{row + 1}" for row in range(rows))}):
            copies += 1
            name = f"{base}{copies}" if base[-1].isalpha() else f"{base}x{copies}"
        used.update(own)
        return replace(box, name=name, region=sample.fractions(box.region))

    return [
        replace(one, columns=[named(column, "column", one.rows) for column in one.columns])
        if isinstance(one, Table)
        else named(one, "comb" if one.cells > 1 else "box")
        for one in found
    ]
