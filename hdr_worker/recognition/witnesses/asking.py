"""When the line reader is asked about a field, and with which cuts."""

from hdr_worker.choices import Policy
from hdr_worker.recognition.decoding.decoder import Decoding
from hdr_worker.recognition.judge import Judge
from hdr_worker.recognition.reporting import Found
from hdr_worker.recognition.witnesses.cuts import CUTS, number_picture, number_region
from hdr_worker.recognition.witnesses.figures import Figures
from hdr_worker.recognition.witnesses.hearing import Witness, hear

_BEYOND_DOUBT = 0.99
_MAYBE_A_DIGIT = 0.25


def witnessed(found: Found, judge: Judge, words: Witness | None = None) -> Decoding:
    """Return the field's decoding in the light of its words, and of the line reader if the policy asks it."""
    decoding = found.decoding
    if words and judge.policy is not Policy.ACCURATE:
        heard = hear(decoding, [words])
        if (
            heard.best.vouched
            and heard.best.value == decoding.best.value
            and confidence_of(heard, judge) > _BEYOND_DOUBT
        ):
            return heard
    witnesses = [_figures(found, judge)] if _worth_asking(decoding, judge) else []
    return hear(decoding, [*witnesses, words]) if words else hear(decoding, witnesses) if witnesses else decoding


def confidence_of(decoding: Decoding, judge: Judge) -> float:
    return judge.model.confidence.weigh(decoding.all_facts(decoding.best), judge.policy)[0]


def _worth_asking(decoding: Decoding, judge: Judge) -> bool:
    """Below _BEYOND_DOUBT it still catches errors among readings that would be accepted; above, it finds none."""
    if not judge.asks_line_reader or decoding.verdict.digitness.sum() < _MAYBE_A_DIGIT:
        return False
    return judge.policy is Policy.ACCURATE or confidence_of(decoding, judge) < _BEYOND_DOUBT


def _figures(found: Found, judge: Judge) -> Figures:
    row = found.decoding.verdict.row
    cuts = CUTS if judge.policy is Policy.ACCURATE else CUTS[:1]
    regions = [found.frame.clipped(number_region(row, found.region, cut)) for cut in cuts]
    pictures = [number_picture(found.frame, row, region, cut) for region, cut in zip(regions, cuts, strict=True)]
    lines = [judge.model.line_reader.read(picture) for picture in pictures]
    return Figures(found.spec, found.decoding.verdict, regions[0], lines)
