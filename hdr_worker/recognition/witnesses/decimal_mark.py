"""Where the mark of a decimal stands, if its format does not say. The finder misses commas tucked under a digit."""

from collections import defaultdict
from dataclasses import dataclass

from hdr_worker.recognition.decoding.decoder import Decoding, Option
from hdr_worker.recognition.witnesses.figures import Figures
from hdr_worker.recognition.witnesses.hearing import Testimony

# Fitted to real cells by logistic regression: three exponents, how much more often a mark is there than a reader
# of lines sees it, and the weight of a place where it sees none.
_FINDER_SAY, _LINE_READER_SAY, _SKIMMER_SAY = 0.35, 0.7, 0.95
_OVERLOOKED, _SLIP = 6.0, 0.03


@dataclass(frozen=True)
class DecimalMark:
    """A witness that only moves shares between values with the same digits."""

    read: Figures
    skimmed: Figures

    def propose(self, decoding: Decoding) -> Decoding:
        return decoding

    def testify(self, options: list[Option]) -> list[Testimony]:
        before: dict[str, dict[int | None, float]] = defaultdict(lambda: defaultdict(float))
        after: dict[str, dict[int | None, float]] = defaultdict(dict)
        for option in filter(_is_weighed, options):
            before[option.text][option.point] += option.share
        for option, read, skimmed in zip(options, _seen(self.read, options), _seen(self.skimmed, options), strict=True):
            if _is_weighed(option):
                found = before[option.text][option.point]
                after[option.text][option.point] = found**_FINDER_SAY * read**_LINE_READER_SAY * skimmed**_SKIMMER_SAY

        def support(option: Option) -> float:
            old, new = before[option.text], after[option.text]
            return new[option.point] / sum(new.values()) * sum(old.values()) / old[option.point]

        return [Testimony(support(option) if _is_weighed(option) else 1.0, option) for option in options]


def _is_weighed(option: Option) -> bool:
    """A mark before the first digit is rare, which the grammar has weighed already."""
    return option.point != 0 and option.share > 0


def _seen(figures: Figures, options: list[Option]) -> list[float]:
    return [
        chance * (1 if option.point is None else _OVERLOOKED) + _SLIP
        for option, chance in zip(options, figures.mark_chances(options), strict=True)
    ]
