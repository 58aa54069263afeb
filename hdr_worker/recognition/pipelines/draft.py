"""The text of a new pipeline file, for its author to finish."""

import json
from collections.abc import Mapping, Sequence

from hdr_worker.recognition.pipelines.form_boxes import FormBox
from hdr_worker.text import printable

_ADVICE = """\
# Rename the fields that you need and delete the others. A box is left, top, right, bottom, in fractions of the
# reference. A field may also have, among other keys:
#   format = "integer"   or "digits" (the default), "amount", or "date" with order = "dmy"
#   optional = true      if it may be left empty
#   length = 6           or min = 1, max = 500, or values = "allowed.txt"
"""
_CHECK = """\
# A check ties fields together:
# [[check]]
# sum = ["net", "tax"]
# equals = "total"
"""
_PLACEHOLDER = FormBox((0.4, 0.45, 0.6, 0.55), 1)


def name_boxes(boxes: Sequence[FormBox]) -> dict[str, FormBox]:
    """Return comb_1, comb_2, ... and then box_1, box_2, ...; with nothing found, one box to move into place."""
    combs = {f"comb_{number}": box for number, box in enumerate((b for b in boxes if b.cells > 1), start=1)}
    plain = {f"box_{number}": box for number, box in enumerate((b for b in boxes if b.cells == 1), start=1)}
    return combs | plain or {"move_me": _PLACEHOLDER}


def draft_pipeline(sample: str, reference: str, boxes: Mapping[str, FormBox]) -> str:
    parts = [f"description = {_quoted(f'Forms like {printable(sample)}')}\nreference = {_quoted(reference)}\n", _ADVICE]
    for name, found in boxes.items():
        cells = f"cells = {found.cells}\n" if found.cells > 1 else ""
        parts.append(f'[[field]]\nname = "{name}"\nbox = [{", ".join(f"{edge:.3f}" for edge in found.box)}]\n{cells}')
    return "\n".join([*parts, _CHECK])


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)  # JSON's escapes are TOML's too.
