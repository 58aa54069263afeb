"""One writer: a slant, a size, a spacing and a habit for each digit, kept along a string."""

import re
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from hdr_worker.recognition.networks.symbols import Symbol
from hdr_worker.training.synth.chance import between, chance, pick
from hdr_worker.training.synth.sources import StrokeBank
from hdr_worker.training.synth.strokes import Glyph, bend, bounds, curve, draw_form, forms

LETTER = -1
JOIN = -2
CROSSED = "\N{MULTIPLICATION SIGN}"
_KINDS = {".": Symbol.POINT, ",": Symbol.COMMA, "-": Symbol.DASH, "=": Symbol.EQUALS, "/": Symbol.SLASH}
_KINDS |= {"°": Symbol.DEGREE, "%": Symbol.PERCENT} | dict.fromkeys("#$€₹£", Symbol.SIGN)
_KINDS |= dict.fromkeys(CROSSED + "*", Symbol.CROSS) | dict.fromkeys("?½", Symbol.OTHER)
_LIKE_DIGITS = "OoIliSsZzgqbB"  # alone, these say nothing of what they are
_SHORT_WORD = re.compile(r"(?<![A-Za-z])[A-Za-z]{1,3}(?![A-Za-z])")
_ASCENDERS, _DESCENDERS = "bdfhklt", "gjpqy"


@dataclass
class Written:
    """One character's strokes and its class: a digit, a Symbol, LETTER or JOIN."""

    kind: int
    strokes: Glyph


@dataclass
class Hand:
    """Writes with the top of a digit at y = 0 and the baseline at y = 1."""

    bank: StrokeBank
    rng: Generator
    slant: float
    width: float
    gap: float
    unevenness: float
    zero_size: float
    joining: float
    chaining: bool
    comma_gap: float = 0.0
    sprawling: bool = False
    point_gap: float = 0.0
    regional: float = 0.5
    """The share of digits taken from all the drawn forms, not from the bank."""
    tidy: bool = False
    """Whether digits are never run together or written over."""
    habits: dict[str, Glyph] = field(default_factory=dict)

    @classmethod
    def random(cls, bank: StrokeBank, rng: Generator, pen: float) -> "Hand":
        """Return a new writer whose strokes are `pen` times the height of a digit."""
        return cls(
            bank,
            rng,
            slant=float(np.clip(rng.normal(0.14, 0.22), -0.35, 0.75)),
            width=float(np.exp(rng.normal(0.03, 0.25))),
            gap=pen + pick(rng, [between(rng, -0.1, 0.05), between(rng, 0, 0.18), between(rng, 0.08, 0.5)]),
            unevenness=between(rng, 0.03, 0.14),
            zero_size=between(rng, 0.4, 0.85) if chance(rng, 0.45) else between(rng, 0.85, 1.0),
            joining=pick(rng, [0, 0, 0.15, 0.3, 0.6]),
            chaining=chance(rng, 0.5),
            comma_gap=between(rng, -0.28, 0.25),
            sprawling=chance(rng, 0.3),
            point_gap=pick(rng, [0, between(rng, -0.16, 0), between(rng, -0.16, 0.15)]),
        )

    def write(self, text: str) -> list[Written]:
        """Write a string from x = 0. After '^' the characters are raised cents; after '_' a denominator."""
        rng = self.rng
        line: list[Written] = []
        x, size, lift, raised_from, previous = 0.0, 1.0, 0.0, 0.0, ""
        shrink = between(rng, 0.94, 1.01) if chance(rng, 0.3) and len(text) < 10 else 1.0
        # Each letter of a unit or a code is another sign; longer words are only marked as words.
        signs = {index for word in _SHORT_WORD.finditer(text) for index in range(*word.span())}
        for index, char in enumerate(text):
            if char == " ":
                x += between(rng, 0.25, 0.7)
            elif char == "^":
                size, lift, raised_from, shrink = between(rng, 0.48, 0.7), between(rng, 0.35, 0.6), x + 0.1, 1.0
                x = raised_from
            elif char == "_":
                level = 1.1 - lift
                bar = np.array([[raised_from - 0.1, level + 0.04], [x + 0.1, level - 0.02]], np.float32)
                line.append(Written(Symbol.DASH, [bar]))
                x, size = raised_from - 0.1, 0.9 * size
                lift = 0.86 - level - size
            else:
                closing = not any(later.isdigit() for later in text[index:])
                run = text[max(index - 1, 0) : index + 2]
                chained = self.chaining and char == "0" and "00" in run and (run[-1] == "0" or chance(rng, 0.5))
                item = Written(0, self._digit("0", "chained-0")) if chained else self.character(char, closing)
                if index in signs and (len(text) > 1 or char not in _LIKE_DIGITS):
                    item.kind = Symbol.OTHER
                item.strokes = [(s - (0, 1)) * size + (0, 1 - lift) for s in item.strokes]
                left, _, right, _ = bounds(item.strokes)
                gap = size * (self.gap + rng.normal(0, 0.05))
                if char == previous == "0" and (self.joining or self.chaining):
                    gap = min(gap, between(rng, -0.14, 0.04 if self.chaining else 0.15))
                if ("1" in (char, previous) and chance(rng, 0.65)) or char in _KINDS or previous in _KINDS:
                    gap = max(gap, between(rng, 0.08, 0.22))
                if previous in ("2", "5", "7") and char.isdigit() and chance(rng, 0.2) and not self.tidy:
                    gap = min(gap, between(rng, -0.14, 0.04))  # a foot or a bar reaches into the next digit
                if char in "°%½":
                    gap = between(rng, -0.08, 0.3)
                if "," in (char, previous):
                    gap += self.comma_gap
                if "." in (char, previous):
                    gap += self.point_gap
                if closing and char in "/-" and chance(rng, 0.35):
                    gap += between(rng, 0.1, 0.7)
                if "/" in (char, previous):
                    gap -= between(rng, 0, 0.4) * min(right - left, 0.6)
                item.strokes = [s + (x + gap - left, 0) for s in item.strokes]  # noqa: RUF005
                x += gap + right - left
                line += self._join(line[-1], item, previous, char) if line and not lift else []
                line.append(self._gone_over(item) if char.isdigit() and chance(rng, 0.016) and not self.tidy else item)
                size *= shrink
            previous = char
        return self.slanted(line)

    def _gone_over(self, item: Written) -> Written:
        """A digit written twice stays that digit; with another written over it, it was altered."""
        rng, (left, top, right, bottom) = self.rng, bounds(item.strokes)
        if chance(rng, 0.6):
            return Written(item.kind, item.strokes + bend(item.strokes, rng, 0.035))
        other = str((item.kind + int(rng.integers(1, 10))) % 10)
        if "1" in (other, str(item.kind)):  # most digits hide a 1 entirely
            return item
        over = _fitted(self._digit(other, other), (left - 0.04, top - 0.04, right + 0.04, bottom + 0.04))
        return Written(Symbol.STRUCK, item.strokes + over + bend(over, rng, 0.025))

    def _fraction(self) -> Glyph:
        rng = self.rng
        if chance(rng, 0.4):
            return draw_form(pick(rng, forms()["½"]), rng, 0.04)
        above, below = (self._digit(char, char) for char in pick(rng, ["12", "12", "12", "14", "34", "13", "23"]))
        wide = 0.12 if np.ptp(np.concatenate(above)[:, 0]) < 0.35 else 0.32
        if chance(rng, 0.65):
            bar, places = [[0.65, 0.0], [0.15, 1.05]], [(0.25 - wide, 0, 0.25, 0.45), (0.52, 0.55, 0.92, 1.02)]
        else:
            bar, places = [[0, 0.52], [0.55, 0.47]], [(0.2, -0.08, 0.2 + wide, 0.38), (0.08, 0.62, 0.5, 1.08)]
        return bend([np.array(bar, np.float32), *_fitted(above, places[0]), *_fitted(below, places[1])], rng, 0.03)

    def _percent(self) -> Glyph:
        """A stroke between two rings or dots of any size. The first often runs into it, as in a 7 or a 9."""
        rng = self.rng
        lean, size = between(rng, 0.05, 0.55), between(rng, 0.12, 0.5)
        stroke = np.array([[lean, 0], [lean / 2, 0.5], [0, 1]], np.float32)
        parts = [curve(stroke)]
        for side, level in ((-1, between(rng, 0.1, 0.35)), (1, between(rng, 0.6, 0.95))):
            half = np.array([0.4, 0.5]) * size * between(rng, 0.75, 1.25) if chance(rng, 0.7) else np.full(2, 0.03)
            middle = np.array([lean * (1 - level) + side * (half[0] + between(rng, 0.02, 0.25)), level])
            ring = draw_form(pick(rng, forms()["°"][:4]), rng, 0.02)
            parts += _fitted(ring, (*(middle - half), *(middle + half)))
            if chance(rng, 0.35 if side < 0 else 0.15):
                parts.append(np.array([middle - half * (side, 0), stroke[side + 1]], np.float32))
        return parts

    def slanted(self, line: list[Written]) -> list[Written]:
        shear = np.array([[1, 0], [-self.slant, 1]])
        return [
            Written(w.kind, [((s - (0, 0.5)) @ shear + (0, 0.5)).astype(np.float32) for s in w.strokes]) for w in line
        ]

    def character(self, char: str, closing: bool = False) -> Written:
        """Write one character, upright. A closing mark, after the last digit, is written more freely."""
        if char.isdigit():
            return Written(int(char), self._digit(char, char))
        if char in _KINDS:
            return Written(_KINDS[char], self._sign(char, closing))
        return Written(LETTER, self._letter(char))

    def _digit(self, char: str, form: str) -> Glyph:
        rng = self.rng
        if form not in self.habits or chance(rng, 0.35):
            if form != char or chance(rng, self.regional):
                self.habits[form] = draw_form(pick(rng, forms()[form]), rng, between(rng, 0.015, 0.05))
            else:
                sets = self.bank.digits[int(char)]
                traced = pick(rng, sets[rng.choice(len(sets), p=self.bank.shares[int(char)])])
                self.habits[form] = bend(traced, rng, self.unevenness / 3)
        glyph = bend(self.habits[form], rng, between(rng, 0, 0.045))
        left, top, right, bottom = bounds(glyph)
        size = float(np.exp(rng.normal(0, self.unevenness)))
        width = self.width * float(np.exp(rng.normal(0, 0.1)))
        width *= min(1.0, 0.9 / max(right - left, 0.1)) ** 0.7
        if self.sprawling and chance(rng, 0.3):
            width *= between(rng, 1.1, 1.5)
        drop = rng.normal(0, self.unevenness / 2)
        if char == "0":
            size, width = size * self.zero_size, width / self.zero_size ** pick(rng, [0, 0.3, 0.6])
            drop -= (1 - self.zero_size) * pick(rng, [0.1, 0.3, 0.5])
        elif char in "479" and chance(rng, 0.2):
            longer = between(rng, 0.1, 0.45)
            size, width, drop = size + longer, width / (1 + longer), drop + longer
        elif chance(rng, self.unevenness):
            size *= between(rng, 0.7, 1.3)
        turn = rng.normal(0, 0.06)
        shape = np.array([[width, turn], [rng.normal(0, 0.06) - turn, 1]]) * size / (bottom - top)
        return [(s - (left, bottom)) @ shape + (0, 1 + drop) for s in glyph]

    def _sign(self, char: str, closing: bool) -> Glyph:
        rng = self.rng
        if char == ".":
            level = between(rng, 0.8, 1.05) if chance(rng, 0.75) else between(rng, 0.4, 0.8)
            return [(rng.normal(0, between(rng, 0.008, 0.035), (3, 2)) * (1.3, 0.8) + (0, level)).astype(np.float32)]
        if char == "°":
            ring = draw_form(pick(rng, forms()[char]), rng, 0.018)
            size, level = between(rng, 0.7, 1.7), between(rng, -0.28, 0.1)
            return [(s * size + (0, level)).astype(np.float32) for s in ring]
        if char == "½":
            glyph = self._fraction()
        elif char == "%" and chance(rng, 0.6):
            glyph = self._percent()
        else:
            glyph = draw_form(pick(rng, forms()["x" if char == CROSSED else char]), rng, 0.04 if char == "%" else 0.025)
        anchor, scale, shift = 0.5, np.full(2, between(rng, 0.8, 1.25)), rng.normal(0, 0.06)
        if char == ",":
            anchor, scale = 0.9, np.array([between(rng, 0.6, 1.7), between(rng, 0.7, 1.6)])
            if chance(rng, 0.35):  # nearly as tall as a 1, only lower
                scale[1], shift = between(rng, 1.4, 2.1), -between(rng, 0.1, 0.35)
        elif char in "-=":
            scale[0] = between(rng, 0.6, 3.6 if closing and char == "-" else 1.4)
            shift = between(rng, -0.25, 0.5 if char == "-" else 0.3)
        elif char in "%½":
            scale = between(rng, 0.5, 1.3) * np.array([between(rng, 0.8, 1.4), 1])
            shift -= max(1 - scale[1], 0) * between(rng, -0.3, 0.7)
        elif char == "/":
            scale *= between(rng, 0.95, 2.0 if closing else 1.25)
            scale[0] *= between(rng, 0.6, 1.2)
        return [(s - (0, anchor)) * scale + (0, anchor + shift) for s in glyph]

    def _letter(self, char: str) -> Glyph:
        rng, letters = self.rng, self.bank.letters
        glyph = bend(pick(rng, letters.get(char) or pick(rng, list(letters.values()))), rng, 0.025)
        tall = char.isupper() or char in _ASCENDERS + _DESCENDERS
        size = between(rng, 0.9, 1.1) * (1 if tall else 0.6)
        baseline = 1.4 if char in _DESCENDERS else 1.0
        return [(s - (0, 1)) * (size * self.width * 0.85, size) + (0, baseline) for s in glyph]

    def _join(self, first: Written, second: Written, previous: str, char: str) -> list[Written]:
        """The trail of a pen that is not lifted between two digits."""
        likelihood = self.joining * (1.5 if char == "0" and previous in "05" else 0.35)
        if not (previous.isdigit() and char.isdigit() and chance(self.rng, likelihood)):
            return []
        leaving, arriving = np.concatenate(first.strokes), np.concatenate(second.strokes)
        towards = (1, 0.8) if previous == "2" else (1, 0) if previous in "47" else (0.5, -1)
        if previous in "1479" and chance(self.rng, 0.5):  # from the foot of the stem
            towards = (0, 1)
        start, end = leaving[np.argmax(leaving @ towards)], arriving[np.argmin(arriving @ (0.25, 1))]
        middle = (start + end) / 2 + (0, between(self.rng, -0.05, 0.15))
        return [Written(JOIN, [curve(np.array([start, middle, end], np.float32))])]


def _fitted(glyph: Glyph, box: tuple[float, float, float, float]) -> Glyph:
    extent = bounds(glyph)
    scale = np.subtract(box[2:], box[:2]) / np.maximum(extent[2:] - extent[:2], 0.15)
    return [((stroke - extent[:2]) * scale + box[:2]).astype(np.float32) for stroke in glyph]


def flourish(line: list[Written], rng: Generator) -> list[Written]:
    """Ring a number, or underline it. Neither changes what it says."""
    left, top, right, bottom = bounds([stroke for item in line for stroke in item.strokes])
    if chance(rng, 0.5):
        path = np.stack([np.linspace(left - 0.2, right + 0.3, 3), bottom + rng.normal(0.15, 0.08, 3)], axis=1)
    else:
        angles = np.linspace(0, between(rng, 5.8, 7.2), 10) + between(rng, 0, 6.3)
        reach = np.array([right - left, bottom - top]) * 0.6 + rng.uniform(0.2, 0.45, 2)
        path = np.stack([np.cos(angles), np.sin(angles)], axis=1) * reach + ((left + right) / 2, (top + bottom) / 2)
    return [*line, Written(JOIN, [curve(path.astype(np.float32))])]


def strike_out(line: list[Written], rng: Generator) -> list[Written]:
    """Cross a number out with one or more lines, or with a zigzag."""
    left, _, right, _ = bounds([stroke for item in line for stroke in item.strokes])
    if chance(rng, 0.6) and len(line) > 2:
        along = np.linspace(left - between(rng, 0, 0.5), right + between(rng, 0, 0.5), 4)
        paths = [
            np.stack(
                [along, np.linspace(between(rng, 0.35, 0.75), between(rng, 0.35, 0.75), 4) + rng.normal(0, 0.03, 4)],
                axis=1,
            )
            for _ in range(pick(rng, [1, 1, 2, 3]))
        ]
    else:
        count = int(5 + (right - left) * between(rng, 3, 8))
        height = np.where(np.arange(count) % 2, 0.1, 0.9) + rng.normal(0, 0.1, count)
        paths = [np.stack([np.linspace(left, right, count) + rng.normal(0, 0.1, count), height], axis=1)]
    struck = [Written(Symbol.STRUCK if 0 <= item.kind < 10 else JOIN, item.strokes) for item in line]
    return [*struck, Written(JOIN, [curve(path.astype(np.float32)) for path in paths])]


def scribble(rng: Generator) -> list[Written]:
    """A signature-like run of loops."""
    count = int(rng.integers(8, 26))
    points = np.stack(
        [np.cumsum(rng.normal(0.2, 0.25, count)), rng.normal(0.6, between(rng, 0.1, 0.35), count)], axis=1
    )
    return [Written(LETTER, [curve(points.astype(np.float32))])]
