"""What a string of symbols says."""

from typing import NamedTuple

from hdr_worker.recognition.formats.habits import Oddity


class Meaning(NamedTuple):
    value: str | None
    """Empty for a field that was left blank. None for a number that the field cannot hold, as its oddity says."""
    oddities: tuple[Oddity, ...] = ()
    point: int | None = None
    """How many of the digits stand before a written decimal mark."""
    foreign: bool = False
    """Whether a sign was left out that the field does not know."""

    @property
    def usual(self) -> float:
        usual = 1.0
        for oddity in self.oddities:  # asked some hundred times a field, and thrice as quick as math.prod
            usual *= oddity.usual
        return usual

    @property
    def doubt(self) -> str | None:
        return min(self.oddities).reason if self.oddities else None

    def odd(self, *oddities: Oddity) -> "Meaning":
        return self._replace(oddities=self.oddities + oddities)


def digits_of(symbols: str) -> str:
    return "".join(filter(str.isdigit, symbols))
