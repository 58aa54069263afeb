"""A generated sheet with a table on it, for the examples, tests and benchmarks."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

from hdr_worker.recognition.imaging.ink import Grey
from hdr_worker.training.synth.documents import Document

_MARGIN, _TOP, _ROW, _LABELS = 30, 150, 36, 90
_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


@dataclass(frozen=True)
class TableSheet:
    """A heading, an underlined field, and a table with a printed label for each row and column."""

    columns: dict[str, int]
    """The width of each, by its heading."""
    rows: int
    ruled_rows: bool = True

    @property
    def walls(self) -> list[int]:
        return list(accumulate([_MARGIN + _LABELS, *self.columns.values()]))

    @property
    def size(self) -> tuple[int, int]:
        return max(self.walls[-1] + _MARGIN, 520), _TOP + _ROW * self.rows + 70

    @property
    def box(self) -> list[float]:
        """Around the cells that are filled in, as a pipeline gives it."""
        width, height = self.size
        return [self.walls[0] / width, _TOP / height, self.walls[-1] / width, (_TOP + _ROW * self.rows) / height]

    def image(self, values: Sequence[Sequence[str]] = (), seed: int = 1, depot: str = "") -> Grey:
        sheet, bottom = Document(*self.size, seed=0), _TOP + _ROW * self.rows
        sheet.print("HARBOUR WORKS, WEEKLY RETURN", _MARGIN, 34, 17)
        sheet.print("Depot code", _MARGIN, 84, 12)
        sheet.canvas.rule((135, 92), (330, 92), 1)
        sheet.print("Generated sample. Keep this copy with the goods.", _MARGIN, bottom + 34, 12)
        sheet.box(_MARGIN, _TOP - _ROW, self.walls[-1], bottom)
        for heading, left in zip(self.columns, self.walls, strict=False):
            sheet.canvas.rule((left, _TOP - _ROW), (left, bottom), 1.2)
            sheet.print(heading, left + 8, _TOP - _ROW / 2, 11)
        for row in range(self.rows):
            sheet.print(_DAYS[row % len(_DAYS)], _MARGIN + 5, _TOP + _ROW * (row + 0.5), 10)
            if self.ruled_rows or row == 0:
                sheet.canvas.rule((_MARGIN, _TOP + _ROW * row), (self.walls[-1], _TOP + _ROW * row), 1.2)
        sheet.hand = Document(1, 1, seed).hand
        for row, texts in enumerate(values):
            for text, (left, _) in zip(texts, pairwise(self.walls), strict=True):
                sheet.write(text, left + 8, _TOP + _ROW * (row + 0.5), 19)
        if depot:
            sheet.write(depot, 150, 78, 19)
        return sheet.image((252, 252, 250))
