"""Line and scatter plots as inline SVG."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from markupsafe import Markup

_WIDTH, _HEIGHT = 520, 320
_LEFT, _RIGHT, _TOP, _BOTTOM = 62, _WIDTH - 24, 20, _HEIGHT - 46
_COLOURS = ("#0b6bb5", "#d55e00", "#00875f", "#b0509a", "#c99700", "#3fa7dd", "#6a4fc4", "#8c564b", "#222", "#8bb52f")
_GUIDE = "#8b95a3"


@dataclass(frozen=True)
class Axis:
    title: str
    percent: bool = False
    log: bool = False
    ticks: Sequence[float] = ()


@dataclass(frozen=True)
class Series:
    name: str
    points: Sequence[tuple[float, float]]
    line: bool = True
    dots: bool = True
    guide: bool = False
    """A grey dashed line for reference."""
    colour: int | None = None
    """A place in the palette; by default the series' own place."""
    notes: Sequence[str] = ()
    """A text beside each point."""


class _Scale:
    def __init__(self, axis: Axis, values: Sequence[float], start: float, end: float) -> None:
        self.axis, self.start, self.end = axis, start, end
        low, high = min(values, default=1), max(values, default=1)
        self.ticks = list(axis.ticks) if len(axis.ticks) > 1 else self._round_ticks(low, high)

    def _round_ticks(self, low: float, high: float) -> list[float]:
        if self.axis.log:
            first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
            return [10.0**power for power in range(first, max(last, first + 1) + 1)]
        if low == high:
            low, high = 0, high or 1
        rough = (high - low) / 6
        unit = 10 ** math.floor(math.log10(rough))
        step = next(factor * unit for factor in (1, 2, 5, 10) if factor * unit >= rough)
        return [step * count for count in range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)]

    def place(self, value: float) -> float:
        low, high, point = map(math.log if self.axis.log else float, (self.ticks[0], self.ticks[-1], value))
        return round(self.start + (point - low) / (high - low) * (self.end - self.start), 1)

    def label(self, value: float) -> str:
        return f"{value * 100:.4g}%" if self.axis.percent else f"{value:,.7g}"


def plot(series: Sequence[Series], across: Axis, up: Axis) -> Markup:
    """Return the plot and its legend. Every text is escaped."""
    x = _Scale(across, [point[0] for one in series for point in one.points], _LEFT, _RIGHT)
    y = _Scale(up, [point[1] for one in series for point in one.points], _BOTTOM, _TOP)
    shapes, legend = _frame(x, y), []
    taken: list[tuple[float, float, float]] = []
    for number, one in enumerate(series):
        colour = _GUIDE if one.guide else _COLOURS[(number if one.colour is None else one.colour) % len(_COLOURS)]
        style = "dashed" if one.guide else "solid" if one.line else "dot"
        legend.append(Markup('<span><i class="{}" style="color:{}"></i>{}</span>').format(style, colour, one.name))
        places = [(x.place(point[0]), y.place(point[1])) for point in one.points]
        if one.line:
            path = " ".join(f"{left},{top}" for left, top in places)
            shapes.append(Markup('<polyline class="{}" stroke="{}" points="{}"/>').format(style, colour, path))
        if one.dots and not one.guide:
            for (left, top), point in zip(places, one.points, strict=True):
                tip = f"{one.name}: {x.label(point[0])}, {y.label(point[1])}"
                dot = Markup('<circle cx="{}" cy="{}" r="{}" fill="{}"><title>{}</title></circle>')
                shapes.append(dot.format(left, top, 3 if one.line else 5, colour, tip))
        shapes += [_note(note, *place, taken) for note, place in zip(one.notes, places, strict=False)]
    svg = Markup('<svg viewBox="0 0 {} {}" role="img" aria-label="{} against {}">{}</svg><p class="legend">{}</p>')
    return svg.format(_WIDTH, _HEIGHT, up.title, across.title, Markup().join(shapes), Markup().join(legend))


def _frame(x: _Scale, y: _Scale) -> list[Markup]:
    rule = Markup('<path class="grid" d="{}"/>')
    shapes = []
    for tick in x.ticks:
        left = x.place(tick)
        shapes += [rule.format(f"M{left} {_TOP}V{_BOTTOM}"), _text(x.label(tick), left, _BOTTOM + 18)]
    for tick in y.ticks:
        top = y.place(tick)
        shapes += [rule.format(f"M{_LEFT} {top}H{_RIGHT}"), _text(y.label(tick), _LEFT - 7, top + 4, "end")]
    upright = Markup('<g transform="rotate(-90)">{}</g>').format(_text(y.axis.title, -(_TOP + _BOTTOM) / 2, 12))
    return [*shapes, _text(x.axis.title, (_LEFT + _RIGHT) / 2, _HEIGHT - 6), upright]


def _note(text: str, left: float, top: float, taken: list[tuple[float, float, float]]) -> Markup:
    """Write beside a point, where no other note is. `taken` holds each earlier note's middle, baseline and width."""
    width = 6.2 * len(text)
    aside = width / 2 + 9
    offsets = ((0, -9), (0, 17), (aside, 4), (-aside, 4), (0, 30))
    places = [(min(left + across, _WIDTH - width / 2), top + down) for across, down in offsets]
    free = (p for p in places if all(abs(p[1] - y) > 12 or abs(p[0] - x) > (width + w) / 2 for x, y, w in taken))
    middle, baseline = next(free, places[0])
    taken.append((middle, baseline, width))
    return _text(text, middle, baseline)


def _text(text: str, left: float, top: float, anchor: str = "middle") -> Markup:
    return Markup('<text x="{:.1f}" y="{:.1f}" text-anchor="{}">{}</text>').format(left, top, anchor, text)
