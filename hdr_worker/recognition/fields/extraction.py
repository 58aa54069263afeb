"""The fields of one item. For each, candidates are proposed, rescored and ranked, until one is beyond doubt."""

from collections.abc import Callable
from dataclasses import replace

from hdr_worker.choices import Policy
from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.fields.candidates import Candidate
from hdr_worker.recognition.fields.in_box import in_box, printed_in_box
from hdr_worker.recognition.fields.in_text import in_text, overlooked
from hdr_worker.recognition.fields.on_page import every_number, fitting_numbers
from hdr_worker.recognition.fields.order import in_reading_order
from hdr_worker.recognition.fields.ranker import Ranking
from hdr_worker.recognition.fields.readers import Options, Readers
from hdr_worker.recognition.fields.rescoring import beside_the_words, rescored
from hdr_worker.recognition.fields.sums import apply_checks
from hdr_worker.recognition.formats.decoding import Decoding
from hdr_worker.recognition.scoring.field import Field
from hdr_worker.recognition.scoring.vetoes import veto
from hdr_worker.recognition.text.legal_amount.lines import find_legal_amount

Proposer = Callable[[FieldSpec, Readers, list[Candidate]], list[Candidate]]
"""It is given the candidates of the proposers before it."""

_SETTLED = 0.95  # a confidence above which no further proposer is asked


def read_fields(readers: Readers) -> list[Field]:
    fields = []
    for spec in readers.pipeline.fields:
        if readers.item.misfit and spec.find != "code-line":
            fields.append(Field(spec.name, spec, readers.item.frame, readers.item.frame.region, Decoding.empty()))
        else:
            fields += _every(spec, readers) if spec.find == "all" else [_best(spec, readers)]
    decodings, failures = apply_checks({field.name: field.decoding for field in fields}, readers.pipeline.checks)
    return [replace(field, decoding=decodings[field.name], objection=failures.get(field.name)) for field in fields]


def _proposers(spec: FieldSpec, options: Options) -> list[Proposer]:
    """The cheapest first."""
    if spec.find == "all":
        return [every_number, overlooked] if options.asks_small_recognizer else [every_number]
    first = fitting_numbers if spec.find == "search" else in_box
    second = in_text if spec.find == "search" or spec.beside else printed_in_box
    return [first, second] if options.asks_recognizer else [first]


def _best(spec: FieldSpec, readers: Readers) -> Field:
    item, options = readers.item, readers.options
    calibration, policy = options.model.calibration, options.policy
    field = Field(spec.name, spec, item.frame, item.region_of(spec), Decoding.empty())
    candidates: list[Candidate] = []
    legal_amount = None
    for propose in _proposers(spec, options):
        if not (proposed := propose(spec, readers, candidates)):
            continue
        if spec.words and options.asks_recognizer and not candidates:
            legal_amount = find_legal_amount(
                readers.text, spec, Ranking(proposed, calibration, policy).best.decoding, policy
            )
        ranking = Ranking(
            [*candidates, *(beside_the_words(one, legal_amount) for one in proposed)], calibration, policy
        )
        due = ranking.shortlist()
        candidates = [rescored(one, readers, legal_amount) if one in due else one for one in ranking.candidates]
        ranking = Ranking(candidates, calibration, policy)
        decoding = ranking.doubted(ranking.best, candidates)
        choices = tuple((one.value, cues) for one, cues in ranking.cues.items())
        field = replace(
            field, decoding=decoding, choices=choices, words_region=legal_amount.region if legal_amount else None
        )
        if (
            not veto(spec, decoding)
            and calibration.confidence_in(decoding, policy) > _SETTLED
            and not _is_thorough(spec, policy)
        ):
            break
    return field


def _is_thorough(spec: FieldSpec, policy: Policy) -> bool:
    """A search has no box to bear its choice out, so `accurate` always reads the words around it."""
    return spec.find == "search" and policy is Policy.ACCURATE


def _every(spec: FieldSpec, readers: Readers) -> list[Field]:
    frame, options = readers.item.frame, readers.options
    candidates: list[Candidate] = []
    for propose in _proposers(spec, options):
        ranking = Ranking([*candidates, *propose(spec, readers, candidates)], options.model.calibration, options.policy)
        candidates = [one if one.rescored else rescored(one, readers, None) for one in ranking.all_apart()]
    ranking = Ranking([one for one in candidates if one.decoding.box], options.model.calibration, options.policy)
    numbers = in_reading_order([ranking.doubted(one, []) for one in ranking.candidates])
    return [Field(f"{spec.name}_{place}", spec, frame, frame.region, one) for place, one in enumerate(numbers, start=1)]
