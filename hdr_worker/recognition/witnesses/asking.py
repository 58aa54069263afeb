"""When the skimmer and the line reader are asked about a field, and with which cuts."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from hdr_worker.choices import Policy
from hdr_worker.recognition.decoding.decoder import Decoding
from hdr_worker.recognition.doubts import Doubt
from hdr_worker.recognition.ink import Floats, Grey
from hdr_worker.recognition.judge import Judge
from hdr_worker.recognition.reporting import Found
from hdr_worker.recognition.witnesses.cuts import CUTS, Cut, number_picture, number_region
from hdr_worker.recognition.witnesses.decimal_mark import DecimalMark
from hdr_worker.recognition.witnesses.figures import Figures, SkimmedFigures, has_free_mark
from hdr_worker.recognition.witnesses.hearing import Witness, hear

_BEYOND_DOUBT = 0.99  # below this the line reader still catches errors among accepted readings; above, it finds none
_WITH_WORDS = 0.97  # the same where the words agree, which settles what the line reader is best at: stray signs
_CLOSE_CALL = 0.85  # of the best value's share; the skimmer hardly ever overturns a larger one
_MAYBE_A_DIGIT = 0.25


def witnessed(found: Found, judge: Judge, words: Witness | None = None, *, however_sure: bool = False) -> Decoding:
    """Return the field's decoding in the light of its words and of the other readers, the cheapest first."""
    decoding, spoken = found.decoding, [words] if words else []
    heard = hear(decoding, spoken) if words else decoding
    if not judge.asks_line_reader or not _has_digits(decoding):
        return heard
    if judge.policy is not Policy.ACCURATE and not however_sure:
        if confidence_of(decoding, judge) > _BEYOND_DOUBT or (heard.best.vouched and _settles(heard, decoding, judge)):
            return heard
        if _settles(heard := _skimmed(found, judge, spoken), decoding, judge):
            return heard
    cuts = CUTS if judge.policy is Policy.ACCURATE else CUTS[:1]
    figures = _figures(Figures, found, judge.model.line_reader.read, cuts)
    if has_free_mark(found.spec):
        spoken.append(DecimalMark(figures, _figures(SkimmedFigures, found, judge.model.skimmer.read, cuts)))
    return hear(decoding, [figures, *spoken])


def skimmed_if_close(found: Found, judge: Judge) -> Decoding:
    """Return the field's decoding under `fast`, which has time for the skimmer only where two values are close."""
    decoding = found.decoding
    is_close = decoding.best.share < _CLOSE_CALL and len(decoding.options) > 1 and _has_digits(decoding)
    return _skimmed(found, judge, []) if is_close and judge.asks_skimmer else decoding


def confidence_of(decoding: Decoding, judge: Judge) -> float:
    return judge.model.confidence.weigh(decoding.all_facts(decoding.best), judge.policy)[0]


def _has_digits(decoding: Decoding) -> bool:
    return bool(decoding.verdict.digitness.sum() > _MAYBE_A_DIGIT)


def _settles(heard: Decoding, alone: Decoding, judge: Judge) -> bool:
    least = _WITH_WORDS if heard.best.vouched else _BEYOND_DOUBT
    return heard.best.value == alone.best.value and confidence_of(heard, judge) > least


def _skimmed(found: Found, judge: Judge, others: list[Witness]) -> Decoding:
    figures = _figures(SkimmedFigures, found, judge.model.skimmer.read, CUTS[:1])
    return hear(found.decoding, [figures, *others], Doubt.SKIMMED)


def _figures(kind: type[Figures], found: Found, read: Callable[[Grey], Floats], cuts: Sequence[Cut]) -> Figures:
    # A digit that only the classifiers believe in must be shown too, or the witness would seem to deny it.
    verdict = found.decoding.verdict
    row = replace(verdict.row, presence=np.maximum(verdict.row.presence, verdict.digitness))
    regions = [found.frame.clipped(number_region(row, found.region, cut)) for cut in cuts]
    pictures = [number_picture(found.frame, row, region, cut) for region, cut in zip(regions, cuts, strict=True)]
    return kind(found.spec, verdict, regions[0], [read(picture) for picture in pictures])
