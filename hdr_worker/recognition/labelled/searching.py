"""Finish a field with all that its document's text can tell: its words, its caption, and where else it may stand."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.boxes import around, overlap
from hdr_worker.recognition.decoding.decoder import Decoding, decode
from hdr_worker.recognition.doubts import Doubt, Fact, surprise
from hdr_worker.recognition.labelled.amount_words import words_anywhere, words_in_box
from hdr_worker.recognition.labelled.dates import as_captioned, caption_region
from hdr_worker.recognition.labelled.places import Place, likely_places
from hdr_worker.recognition.labelled.printed import as_printed, as_worded
from hdr_worker.recognition.labelled.text import Line, Text, holds
from hdr_worker.recognition.locating.choosing import evidence, signed
from hdr_worker.recognition.locating.locator import Locator
from hdr_worker.recognition.placing.frame import Region
from hdr_worker.recognition.reporting import Found
from hdr_worker.recognition.symbols import Symbol
from hdr_worker.recognition.witnesses.asking import confidence_of, witnessed
from hdr_worker.recognition.witnesses.cuts import line_picture
from hdr_worker.recognition.witnesses.hearing import hear
from hdr_worker.recognition.witnesses.proposals import among_letters
from hdr_worker.recognition.witnesses.words import InWords

_SETTLED, _HOPELESS = 0.65, 0.3  # confidences: above, a reading in its box needs no search; below, any other may win
_AGREEING = 300.0  # how much likelier a number is the field if the words say it too
_ILL_FITTING = 0.02
_MOST_TRIED, _WORTH_TRYING = 3, 0.02  # of the likeliest place's weight
_SAME_NUMBER = 0.5  # of the smaller box
_WRITING_HEIGHT = 0.6  # of a detected line's
_SEEN_BY_THE_FINDER = 0.5  # of the line reader's digits
_HEAD, _FOOT = 0.2, 0.85  # of a document's height; its issuer stands above, and a code line or small print below
_LONGEST_NUMBER = 16.0  # with its label, in heights of its line
_A_STROKE, _NO_LETTERS, _PLAIN_LETTERS = 0.5, 0.3, 2.0  # strengths of doubts
_LINE_READER_ONLY = "Only the second reader made out a number here. It may be faint, or printed."
_DATE_PARTINGS = 1.5  # more marks than this part a date; fewer are specks


class _Tried(NamedTuple):
    weight: float
    place: Place
    found: Found


@dataclass
class Search:
    text: Text
    locator: Locator
    words: InWords | None = None

    def finished(self, found: Found) -> Found:
        spec, frame, policy = found.spec, found.frame, self.locator.judge.policy
        if spec.words:
            lines = _but_the_figures(self.text.within(frame.scaled(spec.words)), found)
            self.words = words_in_box(lines, found.decoding, spec, policy)
        found = self._captioned(found) if spec.caption else found
        first = self._heard(found)
        if not spec.beside:
            return self._unseen(first) if _holds_only_ink(first) else first
        is_settled = self._is_settled(first)
        if is_settled and (self.words or not spec.words):
            return first
        if self._is_in_place(first):
            near = self.text.within(first.region)
            return self._chosen(first, self._tried(near, near, first))
        lines = [line for line in self.text.lines if line.middle[1] < _FOOT * frame.height]
        if spec.words and not (self.words and self.words.closed):
            body = [one for one in lines if one.middle[1] > _HEAD * frame.height]
            wider = words_anywhere(_but_the_figures(body, found), found.decoding, spec, policy)
            if wider and wider.vouches and (self.words is None or wider.said.score > self.words.said.score):
                self.words = wider
                first = self._heard(found)
        return first if is_settled or first.decoding.best.vouched else self._chosen(first, self._searched(lines, first))

    def _unseen(self, found: Found) -> Found:
        """Propose what the line reader makes of ink in which the finder saw no digit. A person still looks at it."""
        chances = self.text.model.line_reader.read(line_picture(found.frame, found.region))
        printed = as_printed(chances, found.region, found.spec)
        if not printed.best.value or printed.best.share < _SETTLED or printed.best.strength(Doubt.SIGN) > _NO_LETTERS:
            return found
        options = [option._replace(objection=_LINE_READER_ONLY) for option in printed.options]
        return replace(found, decoding=replace(printed, options=options))

    def _heard(self, found: Found) -> Found:
        decoding = witnessed(found, self.locator.judge, self.words)
        return replace(found, decoding=decoding, words_region=self.words.region if self.words else None)

    def _sureness(self, found: Found) -> float:
        return 0.0 if found.complaint else confidence_of(found.decoding, self.locator.judge)

    def _is_settled(self, found: Found) -> bool:
        best = found.decoding.best
        if found.spec.format == "date" and best.strength(Doubt.LINE_SIGN) > _PLAIN_LETTERS:
            return False  # the finder may have made digits of a month's name
        return best.vouched or bool(best.value and not is_unplaced(found) and self._sureness(found) > _SETTLED)

    def _is_in_place(self, found: Found) -> bool:
        """Whether the boxes surely hold the field and its words, so that only their reading is in doubt."""
        spec, decoding = found.spec, found.decoding
        has_its_words = not spec.words or bool(self.words and self.words.vouches)
        is_marked = spec.format == "date" or signed(decoding)
        return bool(decoding.best.value) and is_marked and has_its_words and not spec.anywhere

    def _captioned(self, found: Found) -> Found:
        """A date written as bare digits is read in the order that the letters at its cells give."""
        verdict, date = found.decoding.verdict, _extent(found.decoding)
        partings = verdict.chances[:, [Symbol.SLASH, Symbol.POINT, Symbol.DASH]].sum()
        if date is None or len(found.decoding.best.digits) not in (6, 8) or partings > _DATE_PARTINGS:
            return found
        spec = self._as_captioned(found.spec, date)
        return replace(found, spec=spec, decoding=replace(decode(verdict, spec), facts=found.decoding.facts))

    def _as_captioned(self, spec: FieldSpec, date: Region) -> FieldSpec:
        region = caption_region(date)
        return as_captioned(spec, [line for line in self.text.lines if holds(region, line.middle)])

    def _searched(self, lines: list[Line], first: Found) -> list[_Tried]:
        """Try the numbers in the field's box; and the others, unless one of those is plainly the field."""
        near = [line for line in lines if overlap(line.box, first.region) > _SAME_NUMBER]
        tried = self._tried(near, lines, first)
        if any(one.found.decoding.best.vouched or (one.place.labelled and one.found.decoding.fit) for one in tried):
            return tried
        far = [line for line in lines if line not in near and line.width < _LONGEST_NUMBER * line.height]
        return tried + self._tried(far, lines, first)

    def _tried(self, among: list[Line], lines: list[Line], first: Found) -> list[_Tried]:
        weighed = []
        for place in likely_places(among, lines, first.spec, first.region):
            printed = _printed(place, first.spec)
            agrees = self.words and any(self.words.agrees(option.value) for option in printed.options[:_MOST_TRIED])
            weighed.append((place.prior * (_AGREEING if agrees else 1) * (printed.fit + _ILL_FITTING), place))
        weighed = sorted(weighed, key=lambda entry: -entry[0])[:_MOST_TRIED]
        worthy = [(weight, place) for weight, place in weighed if weight >= _WORTH_TRYING * weighed[0][0]]
        return [_Tried(weight, place, self._read(place, first)) for weight, place in worthy]

    def _read(self, place: Place, first: Found) -> Found:
        """Read a place as handwriting, with both readers, if the finder sees its digits; or else as print."""
        spec = self._as_captioned(first.spec, place.region) if first.spec.caption and not place.value else first.spec
        found, printed = replace(first, spec=spec, region=place.region), _printed(place, spec)
        written = self.locator.at_size(spec, place.region, _WRITING_HEIGHT * (place.region[3] - place.region[1]))
        by_hand = evidence(written) > _SEEN_BY_THE_FINDER * len(printed.best.digits)
        if place.value:
            chance = among_letters(written.verdict, [digit for _, digit in printed.best.digits]) if by_hand else 1
            differ = Fact(Doubt.DIGIT_READER, surprise(chance), "The two readers differ on the date's digits.")
            return replace(found, decoding=printed.noting(differ))
        alone = replace(found, decoding=hear(printed, [self.words]) if self.words else printed)
        if not by_hand:
            return alone
        both = self._heard(replace(found, decoding=written))
        return alone if alone.decoding.best.vouched and not both.decoding.best.vouched else both

    def _chosen(self, first: Found, tried: list[_Tried]) -> Found:
        """Return the reading in the box, or the likeliest number of the text if that has the better claim."""
        own = _extent(first.decoding)
        same = [one for one in tried if own and overlap(one.place.region, own) > _SAME_NUMBER]
        unplaced = is_unplaced(first) and not any(one.place.stands_out for one in same)
        first = replace(first, decoding=first.decoding.noting(Fact(Doubt.MISPLACED, unplaced)))
        best = max(tried, key=lambda one: one.weight, default=None)
        if best is None or not best.found.decoding.best.digits:
            return first
        value = best.found.decoding.best.value
        rivals = sum(one.weight for one in tried if one.found.decoding.best.value != value)
        rivalry = Fact(Doubt.RIVAL, surprise(best.weight / (best.weight + rivals)))
        placed = best.place.stands_out or (any(one is best for one in same) and not unplaced)
        other = replace(best.found, decoding=best.found.decoding.noting(rivalry, Fact(Doubt.MISPLACED, not placed)))
        if other.decoding.best.vouched:
            return other
        if any(one is best for one in same):
            return other if self._is_the_better_reading(other, first, best.place) else first
        claims = value and (best.place.stands_out or not first.decoding.best.value)
        return other if claims and self._sureness(first) < _HOPELESS + unplaced else first

    def _is_the_better_reading(self, other: Found, first: Found, place: Place) -> bool:
        """Of the same ink. One that saw fewer digits is sure only because it missed some, or else read a month."""
        mine, theirs = first.decoding.best, other.decoding.best
        is_whole = place.value is not None or len(theirs.digits) >= len(mine.digits)
        return not mine.value or (is_whole and self._sureness(other) > self._sureness(first))


def _but_the_figures(lines: list[Line], found: Found) -> list[Line]:
    figures = _extent(found.decoding)
    return [line for line in lines if not (figures and holds(figures, line.middle))]


def _holds_only_ink(found: Found) -> bool:
    inked = any(fact.doubt is Doubt.INK_IN_BLANK and fact.strength > _A_STROKE for fact in found.decoding.facts)
    return found.decoding.best.value == "" and (inked or (found.spec.find == "whole" and not found.spec.optional))


def is_unplaced(found: Found) -> bool:
    """Whether a number that may stand anywhere lacks a currency sign to show that it is the field."""
    return found.spec.anywhere and found.spec.format != "date" and not signed(found.decoding)


def _printed(place: Place, spec: FieldSpec) -> Decoding:
    if place.value is None:
        return as_printed(place.chances, place.region, spec)
    return as_worded(place.chances, place.region, spec, place.value, place.sureness, place.objection)


def _extent(decoding: Decoding) -> Region | None:
    places = [index for index, _ in decoding.best.digits]
    return around(decoding.verdict.row.boxes[places]) if places else None
