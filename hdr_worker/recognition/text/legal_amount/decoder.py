"""Decode an amount in words: the value that they say best, and how well they say any other."""

from collections import defaultdict
from decimal import Decimal
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from hdr_worker.pipeline_files.languages import Language
from hdr_worker.recognition.imaging.ink import Floats
from hdr_worker.recognition.text.legal_amount.numerals import Sum, spellings, then
from hdr_worker.recognition.text.spotting import digit_chances, spot, written

# Scores, on the scale of `spotting`.
_WORD = -3.0  # for choosing one word of the vocabulary
_STRAY_LETTER, _STRAY_TEXT = -1.0, -5.5  # between two words; print may part two lines, so any length costs no more
_ILLEGIBLE = -3.0  # a word that stands on about as many letters, none of which was read
_ABSENT = -8.0  # a word of which nothing was seen: its line may have been missed
_BARE_SCALE = -4.0  # "hundred" for "one hundred"; more often the first word was not read
_BARE_CENTS = -4.5  # digits with no "/100" or "cents", which may be any other number
_CENTS_UNSEEN, _CENTS_DENIED = -0.7, -5.0  # the small fraction is often not made out; but "only" says there is none
_WORTH_TRYING, _PLAINLY_THERE = 1.0, 5.0
_SHOWN = -0.5  # a word with half of its letters right
_WORTH_STARTING = 2.5  # any name before the amount holds a weaker likeness to some word
_BEAM, _MOST_COMPLETED = 12, 8
_CENTS_WITHIN = 20  # letters after the last word
_FRACTIONS, _NO_CENTS = ("/100", "100"), ("xx/100", "no/100")


class Said(NamedTuple):
    value: Decimal
    score: float
    start: int
    end: int
    """The letters on which the whole number stands."""


class Words:
    """Some lines of letters, among which an amount may stand. A matrix holds a score for each start and end."""

    def __init__(self, seen: Floats, language: Language, subunits: int = 100) -> None:
        self._subunits = subunits
        self._language, self._places = language, len(seen) + 1
        values = language.numbers | language.scales
        others = (language.joiners, language.endings, language.cents, _FRACTIONS, _NO_CENTS, *"0123456789")
        vocabulary = [*values, *(word for words in others for word in words)]
        spotted = dict(zip(vocabulary, spot(seen, vocabulary), strict=True))
        joiner, self._ending, self._cents, self._fraction, self._no_cents, *self._digits = (
            self._matrix([spotted[word] for word in words]) for words in others
        )
        rivals = [word for words in others[:3] for word in words if not any(word in number for number in values)]
        taken = self._taken(self._matrix([spotted[word] for word in rivals]))  # not "and", which ends "thousand"
        self._words = {
            value: self._matrix([spotted[word] for word in values if values[word] == value]) + _WORD - taken
            for value in sorted({*values.values()})
        }
        self._seen = {value for value, matrix in self._words.items() if matrix.max() > _WORTH_TRYING}
        self._scores: dict[Decimal, float] = {}
        self._beginnings: dict[tuple[int, ...], Floats] = {}
        self._reached: dict[tuple[bytes, int], Floats] = {}
        self._lengths = {value: len(word) for word, value in values.items()}
        self._digits = [np.where(matrix > 0, matrix, -np.inf) for matrix in self._digits]  # one sign cannot be guessed
        self._names_cents = bool(self._cents.max() > _PLAINLY_THERE)
        # Cents in digits stand by themselves, and are no part of a longer number such as the figures.
        is_digit = np.pad(digit_chances(seen) > 0.5, 1)
        self._digit_before, self._digit_after = is_digit[:-1], is_digit[1:]
        self._fraction[(self._fraction < _PLAINLY_THERE) | self._digit_after] = -np.inf
        counts = np.concatenate([[0], written(seen).cumsum()])
        forward = np.triu(np.ones((self._places,) * 2, bool))
        self._between = np.where(forward, counts - counts[:, None], np.nan)
        self._gap = np.where(forward, np.maximum(_STRAY_LETTER * self._between, _STRAY_TEXT), -np.inf)
        for start, end in np.argwhere(joiner > _PLAINLY_THERE).tolist():
            self._gap = np.maximum(self._gap, self._gap[:, start, None] + self._gap[end])

    def _matrix(self, spotted: list[Floats]) -> Floats:
        """Return the scores of the best of some words."""
        # In rows that are one place shorter, each start's lengths slide to their ends.
        places, reach = self._places, spotted[0].shape[1] if spotted else 0
        slid = np.full((places, places + reach + 1), -np.inf, np.float32)
        if spotted:
            slid[:, :reach] = reduce(np.maximum, spotted)
        return slid.ravel()[:-places].reshape(places, -1)[:, :places].copy()

    def _taken(self, others: Floats) -> Floats:
        """Return what other words score on each run of letters. So "only" is not also read as "one"."""
        claims = np.zeros(self._places, np.float32)
        for start, end in np.argwhere(others > _PLAINLY_THERE).tolist():
            claims[start:end] = np.maximum(claims[start:end], (others[start, end] + _WORD / 2) / (end - start))
        totals = claims.cumsum() - claims
        return np.asarray(totals - totals[:, None], np.float32)

    def score(self, value: Decimal) -> float:
        """Return how well the letters say this value."""
        if value not in self._scores:
            self._scores[value] = self._score(*divmod(int(value * self._subunits), self._subunits))
        return self._scores[value]

    def _score(self, whole: int, cents: int) -> float:
        if not whole:
            return self._cents_in_words(np.zeros(self._places, np.float32), cents)
        ways = [way for way in spellings(self._language, whole) if way]
        unseen = [sum(value not in self._seen for value in way) for way in ways]
        ways = [way for way, count in zip(ways, unseen, strict=True) if count == min(unseen)]
        ends = [self._said_first(way) for way in ways]
        ends += [self._said_first(way[1:]) + _BARE_SCALE for way in ways if way[0] == 1 and way[1:]]
        if not ends:
            return -np.inf
        unsaid = (_CENTS_DENIED if self._ending.max() > _PLAINLY_THERE else _CENTS_UNSEEN) if cents else 0
        return max(float(np.max(ends)) + unsaid, self._with_cents(np.max(ends, axis=0), cents))

    def shows_every_word(self, value: Decimal) -> bool:
        """Whether the score of its whole part rests on no word that is illegible or absent."""
        ways = [way for way in spellings(self._language, int(value)) if way]
        if not ways:
            return False
        best = max(ways, key=lambda way: self._said_first(way).max())
        scores = np.zeros(self._places, np.float32)
        for place, word in enumerate(best):
            shown = np.where(self._words[word] > _SHOWN, self._words[word], -np.inf)
            scores = _onward(_onward(scores, self._gap) if place else scores, shown)
        return bool(scores.max() > self._said_first(best).max() + _SHOWN)

    def _said_first(self, way: tuple[int, ...]) -> Floats:
        """Return `_saying` for words that may start anywhere. Rival values begin alike, so beginnings are kept."""
        if way not in self._beginnings:
            start = _onward(self._said_first(way[:-1]), self._gap) if way[1:] else np.zeros(self._places, np.float32)
            self._beginnings[way] = _onward(start, self._tolerant[way[-1]])
        return self._beginnings[way]

    def _onward(self, scores: Floats, steps: Floats) -> Floats:
        """The many cents that are tried share most of their steps. `steps` must be one of its own matrices."""
        if (key := (scores.tobytes(), id(steps))) not in self._reached:
            self._reached[key] = _onward(scores, steps)
        return self._reached[key]

    def _saying(self, way: tuple[int, ...], scores: Floats) -> Floats:
        """Return the score for ending these words at each letter, from the score for starting there."""
        for place, value in enumerate(way):
            scores = self._onward(self._onward(scores, self._gap) if place else scores, self._tolerant[value])
        return scores

    @cached_property
    def _tolerant(self) -> dict[int, Floats]:
        absent = np.where(np.eye(self._places, dtype=bool), _ABSENT, -np.inf)
        floors = {
            length: np.where(np.abs(self._between - length) <= length / 3, _ILLEGIBLE, absent) + _WORD
            for length in {*self._lengths.values()}
        }
        return {value: np.maximum(matrix, floors[self._lengths[value]]) for value, matrix in self._words.items()}

    @cached_property
    def _short_gap(self) -> Floats:
        return np.where(self._between <= _CENTS_WITHIN, self._gap, -np.inf)

    def _with_cents(self, ends: Floats, cents: int) -> float:
        """Return the score where the hundredths follow: as digits, or as words next to a word for cents."""
        start = self._onward(ends, self._short_gap)
        if self._subunits != 100:
            return self._cents_in_words(start, cents)
        tens, units = divmod(cents, 10)
        fresh = np.where(self._digit_before, -np.inf, start)
        two, one = (
            self._onward(self._onward(fresh, self._digits[tens]), self._digits[units]),
            self._onward(fresh, self._digits[units]),
        )
        digits = two if tens else np.maximum(two, one)
        named = [self._onward(digits, name).max() for name in (self._fraction, self._cents)]
        named += [self._onward(start, self._no_cents).max()] * (cents == 0)
        bare = two[~self._digit_after].max(initial=-np.inf) + _BARE_CENTS
        return float(max(bare, *named, self._cents_in_words(start, cents)))

    def _cents_in_words(self, start: Floats, cents: int) -> float:
        scores = [-np.inf]
        for way in spellings(self._language, cents) if cents and self._names_cents else ():
            scores.append(self._onward(self._saying(way, start), self._cents).max())
            scores.append(self._saying(way, self._onward(start, self._cents)).max())
        return float(max(scores))

    @cached_property
    def best(self) -> Said | None:
        """What the letters say best, of all the amounts that the language allows."""
        # Words for cents look like the end of the whole amount, so a shorter reading may win once they are added.
        wholes = sorted(self._wholes(), key=lambda said: -said.score)[:_MOST_COMPLETED]
        readings = [self._completed(said) for said in wholes]
        readings += [
            said._replace(value=said.value / self._subunits, score=self.score(said.value / self._subunits))
            for said in wholes
            if self._names_cents and said.value < 100
        ]
        return max(readings, key=lambda said: said.score, default=None)

    def _completed(self, whole: Said) -> Said:
        ends = np.where(np.arange(self._places) == whole.end, whole.score, -np.inf).astype(np.float32)
        after = np.s_[whole.end : whole.end + 2 * _CENTS_WITHIN]
        digits = [digit for digit in range(10) if self._digits[digit][after].max() > _WORTH_TRYING]
        tried = {0, *(10 * tens + units for tens in (0, *digits) for units in digits)}
        if self._cents[after].max() > _PLAINLY_THERE:
            numbers = [value for value, matrix in self._words.items() if matrix[after].max() > _WORTH_TRYING]
            tried |= {tens + units for tens in numbers for units in (0, *numbers) if tens + units < 100}
        score, cents = max(((self._with_cents(ends, cents), cents) for cents in tried), default=(0, 0))
        return (
            whole._replace(value=whole.value + Decimal(cents) / self._subunits, score=score)
            if score > whole.score
            else whole
        )

    def _wholes(self) -> list[Said]:
        """A beam search from letter to letter, over the words that were seen at all well."""
        spotted = defaultdict(list)
        for value in sorted(self._seen):
            matrix = self._words[value]
            for start, end in np.argwhere(matrix > _WORTH_TRYING).tolist():
                spotted[start].append((value, end, float(matrix[start, end])))
        scales, bare = {*self._language.scales.values()}, self._language.bare_scales
        reached: dict[tuple[Sum, int], tuple[float, int]] = {}
        for start in sorted(spotted):
            gaps = self._gap[:, start].tolist()
            before = [(score + gaps[end], parts, first) for (parts, end), (score, first) in reached.items()]
            fresh: tuple[float, Sum, int] = 0.0, (), start
            for score, parts, first in (*sorted(before, reverse=True)[:_BEAM], fresh):
                for value, end, gain in spotted[start]:
                    longer = then(parts, value, is_scale=value in scales, bare=bare)
                    total = score + gain + _BARE_SCALE * (value in scales and not parts and not bare)
                    if longer and total > reached.get((longer, end), (0 if parts else _WORTH_STARTING,))[0]:
                        reached[longer, end] = total, first
        ranked = sorted(reached.items(), key=lambda entry: entry[1])
        best = {sum(parts): Said(Decimal(sum(parts)), score, first, end) for (parts, end), (score, first) in ranked}
        return list(best.values())

    def is_closed(self, said: Said) -> bool:
        """Whether a word or a fraction that ends an amount follows it."""
        closing = np.maximum.reduce([self._ending, self._cents, self._fraction])
        return bool(closing[said.end : said.end + _CENTS_WITHIN].max() > _PLAINLY_THERE)


def _onward(scores: Floats, steps: np.ndarray) -> Floats:
    reached = np.flatnonzero(scores > -np.inf)
    return np.asarray((scores[reached, None] + steps[reached]).max(axis=0, initial=-np.inf), np.float32)
