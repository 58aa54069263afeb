"""What any reader makes of one place: the values that it may hold, and the doubts about them."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Protocol

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.formats.doubts import Doubt, Feature
from hdr_worker.recognition.formats.glyphs import Glyphs
from hdr_worker.recognition.imaging.boxes import around
from hdr_worker.recognition.imaging.frame import Region
from hdr_worker.recognition.networks.symbols import Symbol

Digits = tuple[tuple[int, int], ...]


class Hypothesis(NamedTuple):
    value: str | None
    """Empty for a blank field; None where the symbols spell nothing that the field can hold."""
    share: float
    digits: Digits
    """For each digit, its glyph's index and its value."""
    features: tuple[Feature, ...] = ()
    objection: str | None = None
    """Why it cannot be accepted, however sure its digits are."""
    point: int | None = None
    """How many of the digits stand before a written decimal mark."""
    worded: bool = False
    """Whether it is the value that a clear legal amount says."""
    vouched: bool = False
    """Whether words say the same: the legal amount, or a code's town. That settles its digits and its marks."""
    spelling: str = ""
    """What was read, where that is no row of digits."""

    @property
    def text(self) -> str:
        return self.spelling or "".join(str(digit) for _, digit in self.digits)

    def strength(self, doubt: Doubt) -> float:
        return sum(feature.strength for feature in self.features if feature.doubt is doubt)

    def noting(self, *features: Feature) -> "Hypothesis":
        return self._replace(features=self.features + features)

    def without(self, doubt: Doubt) -> "Hypothesis":
        return self._replace(features=tuple(feature for feature in self.features if feature.doubt is not doubt))


@dataclass(frozen=True)
class Decoding:
    glyphs: Glyphs
    hypotheses: list[Hypothesis] = field(repr=False)
    """The likeliest first; never empty."""
    fit: float
    """The probability that what is written fits the format at all."""
    features: tuple[Feature, ...] = ()
    """Doubts about the place, whichever value it has."""
    basis: Doubt = Doubt.DIGITS_ALONE
    """Which readers the shares come from."""
    extent: Region | None = None
    """Where a value lies that is no row of digits."""

    @classmethod
    def spelt(cls, hypotheses: list[Hypothesis], extent: Region, basis: Doubt, fit: float = 1) -> "Decoding":
        return cls(Glyphs.none(), hypotheses, fit, (), basis, extent)

    @classmethod
    def empty(cls) -> "Decoding":
        return cls(Glyphs.none(), [Hypothesis("", 1, ())], 0)

    @property
    def best(self) -> Hypothesis:
        return self.hypotheses[0]

    @cached_property
    def box(self) -> Region | None:
        """Around the best value."""
        places = [index for index, _ in self.best.digits]
        return around(self.glyphs.row.boxes[places]) if places else self.extent if self.best.spelling else None

    @cached_property
    def evidence(self) -> float:
        """About how many digits were surely seen."""
        return float(sum(self.glyphs.chances[index, digit] ** 2 for index, digit in self.best.digits))

    @property
    def follows_currency_sign(self) -> bool:
        digits = self.best.digits
        return bool(digits) and bool((self.glyphs.chances[: digits[0][0], Symbol.SIGN] > 0.5).any())

    @property
    def plausibility(self) -> float:
        """The best value's share, less for what is unusual or does not fit."""
        return self.best.share * math.exp(-self.best.strength(Doubt.UNUSUAL) - self.best.strength(Doubt.MISFIT))

    def noting(self, *features: Feature) -> "Decoding":
        return replace(self, features=self.features + features)

    def objecting(self, reason: str) -> "Decoding":
        return replace(self, hypotheses=[hypothesis._replace(objection=reason) for hypothesis in self.hypotheses])

    def share_of_text(self, hypothesis: Hypothesis) -> float:
        """Return the share of all the values that have its digits, wherever their mark stands."""
        text, count = hypothesis.text, len(hypothesis.digits)
        return sum(other.share for other in self.hypotheses if len(other.digits) == count and other.text == text)


class Reader(Protocol):
    """Reads one item. It keeps what it has seen, so that fields which ask about the same place share it."""

    def read(self, spec: FieldSpec, region: Region) -> list[Decoding]:
        """Return each thing in the region that could be the field; at least one, which may be empty."""


class Rescorer(Protocol):
    """A second opinion on a decoding. The calibration says how far each of its features counts."""

    def extend(self, decoding: Decoding) -> Decoding:
        """Return the decoding with the values that it adds, each with the first reader's share for it."""

    def score(self, hypotheses: list[Hypothesis]) -> list[Hypothesis]:
        """Return them with its features. Their shares are the joint word of those who came before."""
