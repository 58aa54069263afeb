"""Whole generated documents, for the examples and for tests: cheques, an envelope and a form."""

import cv2
import numpy as np

from hdr_worker.recognition.imaging.ink import Grey
from hdr_worker.training.synth.canvas import FINE, Canvas
from hdr_worker.training.synth.chance import between
from hdr_worker.training.synth.e13b import set_line
from hdr_worker.training.synth.fonts import font_files, set_text
from hdr_worker.training.synth.hand import CROSSED, Hand, strike_out
from hdr_worker.training.synth.paper import guilloche
from hdr_worker.training.synth.sources import drawn_bank

_INK = np.array([0.86, 0.78, 0.42], np.float32)  # how much of red, green and blue a blue pen takes
US_CODE_LINE = "T123456780T 5550123U 1047"
INDIAN_CODE_LINE = "U001047U 400123456T 005550U 31"
FORM_SIZE = 840, 600
FORM_CELLS = {"account": (330, 170, 8), "notes": (554, 300, 4), "coins": (554, 380, 4), "total": (554, 480, 4)}
"""Left, top and count of each field's cells."""
CELL = 56, 56


class Document:
    """A sheet filled in by one tidy writer."""

    def __init__(self, width: int, height: int, seed: int) -> None:
        rng = np.random.default_rng(seed)
        self.canvas = Canvas(width, height, rng)
        self.hand = Hand(
            drawn_bank(),
            rng,
            between(rng, 0, 0.2),
            0.95,
            0.24,
            0.04,
            zero_size=0.95,
            joining=0,
            chaining=False,
            regional=0,
            tidy=True,
        )

    def print(self, text: str, x: float, y: float, size: float, family: str = "print") -> None:
        fonts = font_files(family)
        font = next((font for font in fonts if font and font.name == "DejaVuSans.ttf"), fonts[0])
        self.canvas.paste(self.canvas.print, set_text(font, text), x, y, size)

    def code_line(self, text: str, x: float, y: float, size: float) -> None:
        """Print in E-13B. T, A and U are its transit, amount and on-us symbols."""
        self.canvas.paste(self.canvas.print, set_line(text or " "), x, y, size)

    def write(self, text: str, x: float, y: float, size: float, *, struck: bool = False) -> float:
        line = self.hand.write(text)
        return self.canvas.write(strike_out(line, self.canvas.rng) if struck else line, x, y, size, size * 0.072)

    def box(self, left: float, top: float, right: float, bottom: float) -> None:
        outline = np.array([[left, top], [right, top], [right, bottom], [left, bottom], [left, top]], np.float32)
        self.canvas.stroke(self.canvas.print, [outline], 1.3)

    def cells(self, text: str, left: float, top: float, width: float, height: float) -> None:
        for index, char in enumerate(text):
            x = left + index * width
            self.box(x, top, x + width, top + height)
            self.write(char, x + 0.2 * width, top + height / 2, 0.58 * height)

    def image(self, tint: tuple[int, int, int], pattern: float = 0) -> Grey:
        """Return the sheet as RGB, FINE times the canvas's size."""
        canvas = self.canvas
        lines = pattern * guilloche((canvas.height * FINE, canvas.width * FINE), canvas.rng)
        light = ((1 - lines) * (1 - canvas.print / np.float32(300)))[..., None] * np.array(tint, np.float32)
        light *= 1 - canvas.pen[..., None] / np.float32(255) * _INK
        return np.asarray(cv2.GaussianBlur(light, (0, 0), 0.6), np.uint8)


def us_cheque(
    seed: int, amount: str, date: str, in_words: str = "", code_line: str = US_CODE_LINE, number: str = "1047"
) -> Grey:
    """`amount` and `date` are written as `Hand.write` takes them: "1,250.75" or "451^20_100"."""
    sheet = Document(900, 410, seed)
    sheet.box(10, 10, 890, 400)
    for text, x, y, size in [
        ("SPECIMEN BANK", 40, 48, 18), ("Generated sample. Not a real cheque.", 40, 76, 12), (number, 805, 45, 15),
        ("DATE", 515, 106, 9), ("PAY TO THE ORDER OF", 36, 178, 9), ("$", 672, 166, 26), ("DOLLARS", 790, 240, 10),
        ("MEMO", 36, 325, 9),
    ]:  # fmt: skip
        sheet.print(text, x, y, size)
    sheet.code_line(code_line, 45, 370, 15)
    for left, right, y in [(560, 790, 112), (185, 650, 185), (36, 780, 247), (85, 400, 332), (510, 860, 332)]:
        sheet.canvas.rule((left, y), (right, y), 1)
    sheet.box(696, 138, 876, 192)
    sheet.write(date, 566, 93, 24)
    sheet.write(amount, 703, 167, 25)
    sheet.write("Corner Market", 215, 166, 26)
    sheet.write(in_words, 50, 230, 23)
    return sheet.image((226, 239, 232), 0.07)


def indian_cheque(seed: int, amount: str, date: str, in_words: str = "", code_line: str = INDIAN_CODE_LINE) -> Grey:
    """`date` is eight digits, one for each cell."""
    sheet = Document(1010, 460, seed)
    for text, x, y, size in [
        ("SPECIMEN BANK", 60, 40, 20), ("PAY", 40, 118, 11), ("OR BEARER", 880, 118, 11), ("RUPEES", 40, 165, 11),
        ("Please sign above", 850, 370, 11),
        *((letter, 777 + 27 * place, 66, 9) for place, letter in enumerate("DDMMYYYY")),
    ]:  # fmt: skip
        sheet.print(text, x, y, size)
    sheet.code_line(code_line, 240, 425, 15)
    for left, right, y in [(80, 870, 126), (110, 980, 172), (40, 730, 218)]:
        sheet.canvas.rule((left, y), (right, y), 1)
    sheet.box(745, 182, 985, 228)
    sheet.print("₹", 754, 205, 20, "currency")
    sheet.cells(date, 768, 22, 27, 32)
    sheet.write(amount, 782, 204, 22)
    if in_words:
        sheet.write(in_words, 125, 157, 20)
    return sheet.image((246, 240, 220), 0.06)


def envelope(seed: int, code: str, sender_code: str, struck_code: str = "") -> Grey:
    sheet = Document(900, 480, seed)
    sheet.box(770, 28, 865, 138)
    sheet.print("STAMP", 788, 83, 12)
    for row, text in enumerate(["Corner Market", "Oak Road", f"Dayton  {sender_code}"]):
        sheet.write(text, 36, 48 + 38 * row, 20)
    sheet.write("Water Works", 310, 235, 30)
    sheet.write("418  Harbor Street", 310, 298, 30)
    x = sheet.write("Denver CO", 310, 361, 30) + 40
    sheet.write(struck_code or code, x, 361, 30, struck=bool(struck_code))
    if struck_code:
        sheet.write(code, x, 420, 30)
    return sheet.image((247, 243, 233))


def deposit_slip(seed: int, values: dict[str, str]) -> Grey:
    """A form of cells, as FORM_CELLS lays them out. A '*' crosses a cell out; fields not given stay empty."""
    sheet = Document(*FORM_SIZE, 0)  # the print is the same on every copy
    sheet.box(24, 24, 816, 576)
    for text, x, y, size in [
        ("CASH DEPOSIT SLIP", 56, 72, 26), ("Generated sample form. Write one digit in each cell.", 56, 116, 15),
        ("Account number", 56, 198, 17), ("Amounts in whole units", 56, 268, 14), ("Banknotes", 56, 328, 17),
        ("Coins, if any", 56, 408, 20), ("Total paid in", 56, 508, 21), ("Form DS / keep this copy", 580, 72, 13),
    ]:  # fmt: skip
        sheet.print(text, x, y, size)
    for y in (142, 246, 458):
        sheet.canvas.rule((24, y), (816, y), 1.3)
    sheet.hand = Document(1, 1, seed).hand
    for name, (left, top, count) in FORM_CELLS.items():
        sheet.cells(values.get(name, "").replace("*", CROSSED).rjust(count), left, top, *CELL)
    return sheet.image((252, 252, 250))
