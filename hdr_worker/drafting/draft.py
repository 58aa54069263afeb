"""The text and the picture of a new pipeline file, for its author to finish."""

import json
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from hdr_worker.drafting.suggestions import Box, Table
from hdr_worker.drawing import Outlined, draw_regions
from hdr_worker.recognition.imaging.frame import corners
from hdr_worker.scans import Page
from hdr_worker.text import printable

_ADVICE = """\
# Rename the fields and columns that you need and delete the others. A box is left, top, right, bottom, in fractions
# of the reference. A field or a column may also have, among other keys:
#   format = "integer"   or "digits" (the default), "decimal", "amount", or "date" with order = "dmy"
#                        or "text", "barcode", "signature", "mark", or "choice" with choices = ["gift", "goods"]
#   optional = true      if it may be left empty
#   unit = "%"           if a sign or word may stand beside the number
#   length = 6           or min = 1, max = 500, or values = "allowed.txt"
"""
_CHECK = """\
# A check ties fields together. A column in sum stands for all of its cells; one in equals checks each row.
# [[check]]
# sum = ["net", "tax"]
# equals = "total"
"""
_PICTURE_SIDE = 1800


def draft_pipeline(sample: str, reference: str, suggested: Sequence[Table | Box]) -> str:
    parts = [f"description = {_quoted(f'Forms like {printable(sample)}')}\nreference = {_quoted(reference)}\n", _ADVICE]
    for one in suggested:
        if isinstance(one, Table):
            parts.append(f"[[table]]\nbox = {_listed(one.region)}\nrows = {one.rows}\n")
            parts += [_keys("table.column", box, f"span = {_listed(box.region[::2])}") for box in one.columns]
        else:
            parts.append(_keys("field", one, f"box = {_listed(one.region)}"))
    return "\n".join([*parts, _CHECK])


def draft_picture(page: Page, suggested: Sequence[Table | Box]) -> NDArray[np.uint8]:
    outlines = [outline for one in suggested for outline in _outlines(one)]
    size = (page.width, page.height)
    return draw_regions(page, [one._replace(corners=one.corners * size) for one in outlines], _PICTURE_SIDE)


def _outlines(one: Table | Box) -> Iterator[Outlined]:
    for box in one.columns if isinstance(one, Table) else [one]:
        left, top, right, bottom = box.region
        for row, (upper, lower) in enumerate(pairwise(np.linspace(top, bottom, getattr(one, "rows", 1) + 1))):
            yield Outlined(corners((left, upper, right, lower)), "" if row else box.name, box.cells)


def _keys(header: str, box: Box, place: str) -> str:
    keys = {"cells": box.cells > 1 and box.cells, "format": box.format, "optional": box.optional}
    lines = [f"{key} = {json.dumps(value)}" for key, value in keys.items() if value]
    return "\n".join([f"[[{header}]]", f"name = {_quoted(box.name)}", place, *lines, ""])


def _listed(edges: Sequence[float]) -> str:
    return f"[{', '.join(f'{edge:.3f}' for edge in edges)}]"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)  # JSON's escapes are TOML's too.
