"""When the line reader is asked about a field, and with which cuts."""

from hdr_worker.choices import Policy
from hdr_worker.recognition.decoding.decoder import Decoding
from hdr_worker.recognition.judge import Judge
from hdr_worker.recognition.reporting import Found
from hdr_worker.recognition.witnesses.cuts import CUTS, number_picture, number_region
from hdr_worker.recognition.witnesses.figures import Figures
from hdr_worker.recognition.witnesses.hearing import Witness, hear

_BEYOND_DOUBT = 1.0


def witnessed(found: Found, judge: Judge) -> Decoding:
    """Return the field's decoding in the light of the witnesses that the policy asks."""
    decoding = found.decoding
    witnesses: list[Witness] = []
    if judge.asks_line_reader and decoding.verdict.digitness.sum() > 0.25 and _worth_asking(decoding, judge):
        witnesses.append(_figures(found, judge))
    return hear(decoding, witnesses) if witnesses else decoding


def _worth_asking(decoding: Decoding, judge: Judge) -> bool:
    confidence, _ = judge.model.confidence.weigh(decoding.all_facts(decoding.best), judge.policy)
    return judge.policy is Policy.ACCURATE or confidence < _BEYOND_DOUBT


def _figures(found: Found, judge: Judge) -> Figures:
    row = found.decoding.verdict.row
    cuts = CUTS if judge.policy is Policy.ACCURATE else CUTS[:1]
    regions = [found.frame.clipped(number_region(row, found.region, cut)) for cut in cuts]
    pictures = [number_picture(found.frame, row, region, cut) for region, cut in zip(regions, cuts, strict=True)]
    lines = [judge.model.line_reader.read(picture) for picture in pictures]
    return Figures(found.spec, found.decoding.verdict, regions[0], lines)
