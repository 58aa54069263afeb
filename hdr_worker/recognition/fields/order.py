"""The order in which a person reads the numbers of a page."""

from statistics import mean

from hdr_worker.recognition.formats.decoding import Decoding
from hdr_worker.recognition.imaging.ink import Floats

_SAME_LINE = 0.75  # of the taller digit's height


def in_reading_order(numbers: list[Decoding]) -> list[Decoding]:
    """Chain them from left to right, which follows a sloping line, and take the lines from the top down."""
    boxes = [number.glyphs.row.boxes[[index for index, _ in number.best.digits]] for number in numbers]
    lines: list[list[int]] = []
    for index in sorted(range(len(numbers)), key=lambda index: float(boxes[index][0, 0])):
        steps = [_step(boxes[line[-1]][-1], boxes[index][0]) for line in lines]
        if steps and min(steps) < _SAME_LINE:
            lines[steps.index(min(steps))].append(index)
        else:
            lines.append([index])
    lines.sort(key=lambda line: mean(float(boxes[index][:, 1::2].mean()) for index in line))
    return [numbers[index] for line in lines for index in line]


def _step(last: Floats, first: Floats) -> float:
    """Return how far up or down one digit stands from the one before it; far, if it is not to its right."""
    if first[0] < last[0]:
        return float("inf")
    return float(abs(first[1::2].mean() - last[1::2].mean()) / max(first[3] - first[1], last[3] - last[1]))
