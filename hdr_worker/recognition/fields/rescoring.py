"""Which second readers are asked about a candidate: the cheapest first, and no more once it is beyond doubt."""

from collections.abc import Sequence
from dataclasses import replace

from hdr_worker.choices import Policy
from hdr_worker.recognition.fields.candidates import Candidate
from hdr_worker.recognition.fields.readers import Readers
from hdr_worker.recognition.formats.decoding import Decoding, Rescorer
from hdr_worker.recognition.formats.doubts import Doubt
from hdr_worker.recognition.scoring.cues import Cue
from hdr_worker.recognition.scoring.fusion import fuse
from hdr_worker.recognition.text.cuts import CUTS, number_pictures
from hdr_worker.recognition.text.figures import Figures, SmallFigures
from hdr_worker.recognition.text.legal_amount.agreement import LegalAmount
from hdr_worker.recognition.text.lines import lines_near
from hdr_worker.recognition.text.towns import Town

_BEYOND_DOUBT = 0.99  # below this the recognizer still catches errors among accepted readings; above, it finds none
_WITH_WORDS = 0.97  # the same where words agree, which settles what the recognizer is best at: stray signs
_CLOSE_CALL = 0.85  # of the best value's share; the small recognizer hardly ever overturns a larger one
_LIKELIER = 3
_MAYBE_A_DIGIT = 0.25


def beside_the_words(candidate: Candidate, legal_amount: LegalAmount | None) -> Candidate:
    """Note whether the legal amount says one of its likelier values, which makes it worth rescoring."""
    values = [hypothesis.value for hypothesis in candidate.decoding.hypotheses[:_LIKELIER]]
    return candidate.cued({Cue.AGREES: any(map(legal_amount.agrees, values))}) if legal_amount else candidate


def rescored(candidate: Candidate, readers: Readers, legal_amount: LegalAmount | None) -> Candidate:
    decoding, spec = candidate.decoding, candidate.spec
    words: list[Rescorer] = []
    if legal_amount and not legal_amount.may_be(decoding):
        words.append(legal_amount)
    if spec.towns and decoding.box and readers.options.asks_recognizer:
        words.append(Town(dict(spec.towns), lines_near(decoding.box, readers.text.lines)))
    return replace(candidate, decoding=_rescored(candidate, readers, words), rescored=True)


def _rescored(candidate: Candidate, readers: Readers, words: list[Rescorer]) -> Decoding:
    first, spec, options = candidate.decoding, candidate.spec, readers.options
    networks, calibration, policy = options.model.networks, options.model.calibration, options.policy

    def joined(rescorers: Sequence[Rescorer], basis: Doubt) -> Decoding:
        return (
            fuse(first, [*rescorers, *words], basis, calibration.fusion_weights(spec)) if rescorers or words else first
        )

    def is_settled(decoding: Decoding) -> bool:
        least = _WITH_WORDS if decoding.best.vouched else _BEYOND_DOUBT
        is_sure = decoding.best.value == first.best.value and calibration.confidence_in(decoding, policy) > least
        return is_sure and policy is not Policy.ACCURATE

    is_handwriting = first.basis is Doubt.DIGITS_ALONE
    decoding = joined([], Doubt.WITH_RECOGNIZER if is_handwriting else first.basis)
    if not (is_handwriting and options.asks_small_recognizer) or first.glyphs.digitness.sum() < _MAYBE_A_DIGIT:
        return decoding
    if is_settled(decoding) or (policy is Policy.FAST and first.best.share > _CLOSE_CALL):
        return decoding
    cuts = CUTS if policy is Policy.ACCURATE else CUTS[:1]
    region, pictures = number_pictures(readers.item.frame, first.glyphs, candidate.region, cuts)
    small = SmallFigures(spec, first.glyphs, region, [networks.small_recognizer.read(one) for one in pictures])
    decoding = joined([small], Doubt.WITH_SMALL_RECOGNIZER)
    if is_settled(decoding) or not options.asks_recognizer:
        return decoding
    large = Figures(spec, first.glyphs, region, [networks.recognizer.read(one) for one in pictures])
    return joined([large, small], Doubt.WITH_RECOGNIZER)
