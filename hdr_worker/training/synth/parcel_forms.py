"""A parcel form with every kind of field, for the examples and for tests. `examples/parcels/parcel.toml` reads it."""

from collections.abc import Mapping

import numpy as np
import zxingcpp

from hdr_worker.recognition.imaging.ink import Grey
from hdr_worker.training.marks import pen
from hdr_worker.training.synth.documents import Document

CONTENTS = ("gift", "papers", "goods")
_SIZE = 800, 560
_TICK_BOXES = {name: (52 + 150 * place, 240) for place, name in enumerate(CONTENTS)} | {"insured": (612, 240)}
_HALF_A_BOX = 11


def parcel_form(seed: int, values: Mapping[str, str]) -> Grey:
    """`marked` and `struck_out` list the names of tick boxes, and any `signed` gives a signature."""
    sheet, blank = Document(*_SIZE, seed), Document(*_SIZE, 0)  # all copies have the same print
    _print_blank(blank)
    canvas, rng = sheet.canvas, sheet.canvas.rng
    canvas.print = blank.canvas.print
    if tracking := values.get("tracking"):
        bars = zxingcpp.write_barcode_to_image(zxingcpp.create_barcode(tracking, zxingcpp.BarcodeFormat.Code128))
        canvas.paste(canvas.print, np.repeat(255 - np.array(bars)[:1], 30, axis=0), 450, 62, 48)
    for name, x in (("customer", 52), ("invoice", 302)):
        if name in values:
            sheet.print(values[name], x, 166, 15)
    sheet.cells(values.get("postcode", "").ljust(5), 40, 320, 42, 48)
    sheet.cells(values.get("value", "").rjust(6), 330, 320, 42, 48)
    for name, middle in _TICK_BOXES.items():
        strokes = pen.any_mark(rng) if name in values.get("marked", "").split() else []
        strokes += pen.struck_out(rng) if name in values.get("struck_out", "").split() else []
        canvas.stroke(canvas.pen, [(one * _HALF_A_BOX + middle).astype(np.float32) for one in strokes], 1.6)
    if values.get("signed"):
        canvas.stroke(canvas.pen, [(one * (100, 26) + (200, 470)).astype(np.float32) for one in pen.flourish(rng)], 1.4)
    return sheet.image((250, 248, 240))


def _print_blank(sheet: Document) -> None:
    sheet.box(14, 14, _SIZE[0] - 14, _SIZE[1] - 14)
    sheet.print("PARCEL DECLARATION", 40, 50, 20)
    sheet.print("A generated sample", 40, 80, 12)
    for label, left, right in (("Customer number", 40, 250), ("Invoice", 290, 560)):
        sheet.print(label, left, 132, 11)
        sheet.box(left, 146, right, 186)
    for name, (x, y) in _TICK_BOXES.items():
        sheet.box(x - _HALF_A_BOX, y - _HALF_A_BOX, x + _HALF_A_BOX, y + _HALF_A_BOX)
        sheet.print(name.title(), x + 22, y, 13)
    sheet.print("Postcode", 40, 306, 11)
    sheet.print("Value in cents", 330, 306, 11)
    sheet.box(40, 430, 380, 510)
    sheet.print("Signature of the sender", 40, 416, 13)
    sheet.print("What I have stated here is true.", 420, 470, 12)
