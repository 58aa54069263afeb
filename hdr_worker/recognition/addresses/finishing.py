"""Finish the search for a code with the line reader: hear the numbers found, and look in the text for others."""

from dataclasses import dataclass, replace
from functools import cached_property
from string import punctuation

from hdr_worker.choices import Policy
from hdr_worker.recognition.addresses.confirming import is_repeated, with_repeat, with_town
from hdr_worker.recognition.addresses.mentions import Mention, is_near, mentions
from hdr_worker.recognition.boxes import overlap
from hdr_worker.recognition.decoding.decoder import Decoding, decode
from hdr_worker.recognition.doubts import Doubt, Fact
from hdr_worker.recognition.labelled.printed import as_printed
from hdr_worker.recognition.labelled.text import Line, Text
from hdr_worker.recognition.locating.choosing import evidence
from hdr_worker.recognition.locating.codes import Code, preferred, reread, with_doubts
from hdr_worker.recognition.locating.locator import Locator
from hdr_worker.recognition.reporting import Found
from hdr_worker.recognition.witnesses.asking import confidence_of, witnessed

_SETTLED = 0.95  # a confidence above which the text is not searched
_MOST_HEARD, _MOST_LINES = 5, 40
_SAME_NUMBER = 0.5  # of the smaller box
_WRITING_HEIGHTS = 0.65, 0.45  # of a detected line's
_SEEN_BY_THE_FINDER = 0.5  # of the line reader's digits
_MOSTLY_SURE = 0.6  # of a number's digits
_LIKELY = 0.3  # a code's weight
_FEW_LETTERS, _LOST = 2, 4.0  # and the line reader's surprise at a number that it cannot see at all
_SURE, _UNSURE = 0.9, 0.5  # a value's share
_SLACK = 0.2  # of a line's height; the line reader places its characters only roughly
_APART_IN_TEXT = 0.995
# Priors on a number that only one of the readers finds.
_HALF_SEEN, _A_WORD = 0.05, 0.02
_PRINT = 0.03  # beside handwriting; the sender's address and the card's publisher are printed
_BARE_PRINT = 0.1
_SMALL_PRINT = 2  # an exponent on its height, as a share of the tallest code's


@dataclass(frozen=True)
class CodeSearch:
    found: Found
    text: Text
    locator: Locator

    def finished(self) -> Found:
        found, judge = self.found, self.locator.judge
        likeliest = sorted(found.codes, key=lambda code: -code.weight(found.region))[:_MOST_HEARD]
        codes = [reread(code, self._heard(code.decoding)) for code in found.codes if code in likeliest]
        if codes and not found.spec.towns and judge.policy is not Policy.ACCURATE:
            first = self._chosen(codes)
            if not first.complaint and confidence_of(first.decoding, judge) > _SETTLED:
                return first
        codes = self._with_the_text(codes)
        return self._chosen(codes) if codes else found

    def _heard(self, decoding: Decoding) -> Decoding:
        return witnessed(replace(self.found, region=self.found.frame.region, decoding=decoding), self.locator.judge)

    def _chosen(self, codes: list[Code]) -> Found:
        spec, likely = self.found.spec, self.found.region
        first = preferred(codes, spec, likely)
        # A sender in the same town may have a code that differs in one digit.
        others = [one for one in codes if not one.shares_ink(first) and not one.is_astray(likely) and one.rank == 1]
        again = next((one for one in others if is_repeated(first.decoding, one.decoding)), None)
        chosen = first
        if again:
            chosen = reread(first, with_repeat(first.decoding, again.decoding))
            chosen = replace(chosen, apart=max(first.apart, again.apart))
        if spec.towns:
            boxes = [one.box for one in (first, again) if one]
            beside = [line for line in self.text.lines if any(is_near(box, line) for box in boxes)]
            chosen = reread(chosen, with_town(chosen.decoding, beside, spec))
        rest = [one for one in codes if one is not first and one is not again]
        return replace(self.found, decoding=with_doubts(chosen, [chosen, *rest], likely))

    def _with_the_text(self, seen: list[Code]) -> list[Code]:
        """Return the numbers of both readers in reading order, each with what the words around it say."""
        spec, likely, written, printed = self.found.spec, self.found.region, [], []
        for mention in mentions(self._lines, spec):
            as_print = as_printed(mention.chances, mention.region, spec)
            length = len(as_print.best.digits)
            same = [one for one in seen if len(one.value) == length and overlap(one.box, mention.region) > _SAME_NUMBER]
            seen = [one for one in seen if one not in same]
            if by_hand := self._by_both([one.decoding for one in same], mention, as_print):
                written.append(_in_context(replace(by_hand, fit=max(by_hand.fit, as_print.fit)), mention))
            elif as_print.best.value:
                code = _in_context(as_print, mention)
                printed.append(code if mention.in_address else replace(code, likeness=code.likeness * _BARE_PRINT))
        # What the finder half sees in print is the same number, and no rival.
        seen = [one for one in seen if _is_plain(one) or not any(map(one.shares_ink, printed))]
        written += [self._unmentioned(one) for one in seen]
        tallest = max((one.height for one in written + printed if one.weight(likely) > _LIKELY), default=1)
        rank = _PRINT if any(_is_plain(one) and one.weight(likely) > _LIKELY for one in written) else 1
        printed = [replace(one, rank=one.rank * rank * min(one.height / tallest, 1) ** _SMALL_PRINT) for one in printed]
        return sorted(written + printed, key=lambda one: one.box[1] + one.box[3])

    @cached_property
    def _lines(self) -> list[Line]:
        return sorted(self.text.lines, key=lambda line: -line.height)[:_MOST_LINES]

    def _unmentioned(self, code: Code) -> Code:
        """Weigh a number that only the digit reader finds. The text may have a word in its place."""
        there = "".join(line.text_in(code.box) for line in self._lines if overlap(line.box, code.box) > _SAME_NUMBER)
        letters = sum(not (sign.isdigit() or sign.isspace() or sign in punctuation) for sign in there)
        if (
            letters > _FEW_LETTERS
            and not any(map(str.isdigit, there))
            and code.decoding.best.strength(Doubt.LINE_READER) > _LOST
        ):
            return replace(code, likeness=code.likeness * _A_WORD)
        return code if _is_plain(code) else replace(code, rank=_HALF_SEEN)

    def _by_both(self, seen: list[Decoding], mention: Mention, as_print: Decoding) -> Decoding | None:
        """Return the digit reader's number in a mention's place. If it is another, look again, and then doubt it."""
        said = as_print.best
        agreed = any(one.best.value == said.value for one in seen)
        if not agreed and (again := self._handwritten(mention, len(said.digits))):
            seen = [*seen, again]
        best = max(seen, key=lambda one: (one.best.value == said.value, one.fit * one.best.share), default=None)
        if best and said.value and best.best.value != said.value and said.share > _SURE:
            likelier, other = (best, as_print) if best.plausibility > _UNSURE else (as_print, best)
            return likelier.noting(Fact(Doubt.SECOND_TRY, 1, f"A second reader sees {other.best.value}."))
        return best

    def _handwritten(self, mention: Mention, length: int) -> Decoding | None:
        """Return both readers' word, if the finder sees digits where the line reader does."""
        left, top, right, bottom = mention.region
        spec, frame, height = self.found.spec, self.found.frame, bottom - top
        region = frame.clipped((left - height, top, right + height, bottom))
        place, tries = (left - _SLACK * height, top, right + _SLACK * height, bottom), []
        for share in _WRITING_HEIGHTS:
            rows = [row[row.inside(place)] for row in self.locator.rows(region, share * height)]
            if rows := [row for row in rows if row.tall.any()]:
                row = max(rows, key=lambda row: row.evidence)
                tries.append(decode(self.locator.judge.weigh(row), spec))
        best = max(tries, key=lambda one: evidence(one) * (1 + one.fit), default=None)
        if best is None or evidence(best) < _SEEN_BY_THE_FINDER * length:
            return None
        heard = self._heard(best)
        return heard if heard.best.value else None


def _in_context(decoding: Decoding, mention: Mention) -> Code:
    return Code(decoding, _APART_IN_TEXT, mention.before_words, mention.likeness, mention.rank)


def _is_plain(code: Code) -> bool:
    return evidence(code.decoding) > _MOSTLY_SURE * len(code.value)
