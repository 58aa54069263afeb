"""The one ranker: a candidate's score is the weighted sum of its cues."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hdr_worker.recognition.fields.candidates import SAME_INK, Candidate
from hdr_worker.recognition.fields.readers import Options
from hdr_worker.recognition.formats.decoding import Decoding
from hdr_worker.recognition.formats.doubts import Doubt, Feature, surprise
from hdr_worker.recognition.imaging.boxes import overlaps
from hdr_worker.recognition.scoring.calibration import Calibration
from hdr_worker.recognition.scoring.cues import OF_THE_PLACE, Cue

_ILL_FITTING, _ILL_READ = 0.02, 0.05  # a number that does not fit, or is unsure, may still be the field, misread
_MOST_RESCORED, _WORTH_RESCORING = 3, 3.0  # and by how much a score may trail the best
_NO_NUMBER = -2.0  # the score of its place, below which a candidate for "every number" is left out
_NOT_A_CODE = "The number may be something else than this field."


@dataclass(frozen=True)
class Ranking:
    candidates: list[Candidate]
    options: Options

    @property
    def _calibration(self) -> Calibration:
        return self.options.model.calibration

    @cached_property
    def cues(self) -> dict[Candidate, dict[Cue, float]]:
        """Each candidate's own, with those that come from its reading and from the others."""
        cues = {candidate: self._among_others(candidate) for candidate in self.candidates}
        if any(candidate.spec.find == "search" for candidate in self.candidates):
            scores = {candidate: self._calibration.score(own) for candidate, own in cues.items()}
            leeway = self._calibration.cue_weight(Cue.NOT_PREFERRED)
            for candidate, own in cues.items():
                ahead = (other for other in self.candidates if _is_preferred(other, candidate))
                own[Cue.NOT_PREFERRED] = any(scores[other] > scores[candidate] + leeway for other in ahead)
        return cues

    @cached_property
    def scores(self) -> dict[Candidate, float]:
        """The best first."""
        scores = {candidate: self._calibration.score(cues) for candidate, cues in self.cues.items()}
        return dict(sorted(scores.items(), key=lambda pair: -pair[1]))

    @property
    def best(self) -> Candidate:
        return next(iter(self.scores))

    def shortlist(self) -> list[Candidate]:
        """Return those that a second reader could make the best."""
        least = self.scores[self.best] - _WORTH_RESCORING
        close = [one for one, score in self.scores.items() if score > least or one in self._same_ink[self.best]]
        return [candidate for candidate in close if not candidate.rescored][:_MOST_RESCORED]

    def all_apart(self) -> list[Candidate]:
        """Return the best candidate for each place that holds a number."""
        kept: dict[Candidate, None] = {}
        for candidate in self.scores:
            if self._place(candidate) > _NO_NUMBER and not any(other in kept for other in self._same_ink[candidate]):
                kept[candidate] = None
        return list(kept)

    def doubted(self, chosen: Candidate, rivals: list[Candidate]) -> Decoding:
        """Return a candidate's decoding with what speaks against its being the field."""
        odds: dict[str | None, float] = {}
        for other in (other for other in rivals if _is_rival(other, chosen)):
            odds[other.value] = max(odds.get(other.value, 0), math.exp(self.scores[other] - self.scores[chosen]))
        is_elsewhere = any(self.cues[chosen].get(cue) for cue in (Cue.OUTSIDE_BOX, Cue.GUESSED_BOX))
        misplaced = Feature(
            Doubt.MISPLACED, min(max(-self._place(chosen), 0), 1), None if is_elsewhere else _NOT_A_CODE
        )
        return chosen.decoding.noting(Feature(Doubt.RIVAL, surprise(1 / (1 + sum(odds.values())))), misplaced)

    @cached_property
    def _same_ink(self) -> dict[Candidate, list[Candidate]]:
        boxes = np.array([one.decoding.box or (0, 0, 0, 0) for one in self.candidates], np.float32).reshape(-1, 4)
        return {
            one: [
                one,
                *(
                    self.candidates[other]
                    for other in np.flatnonzero(overlaps(box, boxes) > SAME_INK)
                    if other != index
                ),
            ]
            for index, (one, box) in enumerate(zip(self.candidates, boxes, strict=True))
        }

    def _among_others(self, candidate: Candidate) -> dict[Cue, float]:
        decoding, same, cues = candidate.decoding, self._same_ink[candidate], dict(candidate.cues)
        for cue, strength in (pair for other in same for pair in other.cues.items() if pair[0] in OF_THE_PLACE):
            cues[cue] = max(cues.get(cue, 0), strength)
        cues[Cue.VOUCHED] = bool(candidate.spec.words) and decoding.best.vouched
        cues[Cue.MISFIT] = surprise(decoding.fit + _ILL_FITTING)
        confidence = 0 if candidate.value is None else self._calibration.confidence_in(decoding, self.options.policy)
        cues[Cue.UNSURE] = surprise(confidence + _ILL_READ)
        longest = max((len(other.decoding.best.digits) for other in same if other.value), default=0)
        if candidate.spec.format != "date" and longest > len(decoding.best.digits) > 0:  # sure only as it missed some
            cues[Cue.FEWER_DIGITS] = max(cues.get(Cue.FEWER_DIGITS, 0), math.log(longest / len(decoding.best.digits)))
        return cues

    def _place(self, candidate: Candidate) -> float:
        """Below 0, more speaks against the place than for it."""
        return self._calibration.score(
            {cue: strength for cue, strength in self.cues[candidate].items() if cue in OF_THE_PLACE}
        )


def _is_rival(other: Candidate, chosen: Candidate) -> bool:
    """The same value again is none, nor a code's short form, nor the same digits that make no value."""
    mine, theirs = chosen.decoding.best, other.decoding.best
    if theirs.value is None or chosen.spec.format == "digits":
        return bool(mine.text) and not mine.text.startswith(theirs.text)
    return bool(mine.text and theirs.text) and mine.value != theirs.value


def _is_preferred(one: Candidate, other: Candidate) -> bool:
    """Whether it comes later in reading order, or earlier if the field prefers the first."""
    mine, theirs = one.decoding.box, other.decoding.box
    if not mine or not theirs or one.shares_ink(theirs):
        return False
    is_level = mine[1] < (theirs[1] + theirs[3]) / 2 < mine[3]
    return (mine[0] > theirs[0] if is_level else mine[1] > theirs[1]) == (one.spec.prefer == "last")
