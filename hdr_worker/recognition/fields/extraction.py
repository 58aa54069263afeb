"""The fields of one item. For each, candidates are proposed, rescored and ranked, until one is beyond doubt."""

from collections.abc import Callable
from dataclasses import replace

from hdr_worker.choices import FIGURE_FORMATS, Policy
from hdr_worker.pipeline_files.schema import FieldSpec
from hdr_worker.recognition.fields.candidates import Candidate
from hdr_worker.recognition.fields.captions import with_currency
from hdr_worker.recognition.fields.countries import with_country
from hdr_worker.recognition.fields.in_box import in_box, printed_in_box
from hdr_worker.recognition.fields.in_text import in_text, overlooked
from hdr_worker.recognition.fields.on_page import every_number, fitting_numbers
from hdr_worker.recognition.fields.order import in_reading_order
from hdr_worker.recognition.fields.ranker import Ranking
from hdr_worker.recognition.fields.readers import Options, Readers
from hdr_worker.recognition.fields.rescoring import beside_the_words, rescored
from hdr_worker.recognition.fields.sums import apply_checks
from hdr_worker.recognition.formats.decoding import Decoding
from hdr_worker.recognition.scoring.cues import Cue
from hdr_worker.recognition.scoring.field import Field
from hdr_worker.recognition.scoring.vetoes import veto
from hdr_worker.recognition.text.legal_amount.agreement import LegalAmount
from hdr_worker.recognition.text.legal_amount.lines import find_legal_amount

Proposer = Callable[[FieldSpec, Readers, list[Candidate]], list[Candidate]]
"""It is given the candidates of the proposers before it."""

_SETTLED = 0.95  # a confidence above which no further proposer is asked, unless the threshold is higher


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
    if spec.format not in FIGURE_FORMATS:
        return [in_text if spec.find == "search" else in_box]
    first = fitting_numbers if spec.find == "search" else in_box
    second = in_text if spec.find == "search" or spec.beside else printed_in_box
    return [first, second] if options.asks_recognizer else [first]


def _best(spec: FieldSpec, readers: Readers) -> Field:
    item, options = readers.item, readers.options
    field = Field(spec.name, spec, item.frame, item.region_of(spec), Decoding.empty())
    ranking, legal_amount = Ranking([], options), None
    for propose in _proposers(spec, options):
        if not (proposed := propose(spec, readers, ranking.candidates)):
            continue
        if spec.words and options.asks_recognizer and not ranking.candidates:
            legal_amount = find_legal_amount(
                readers.text, spec, Ranking(proposed, options).best.decoding, options.policy
            )
        ranking = Ranking([*ranking.candidates, *(beside_the_words(one, legal_amount) for one in proposed)], options)
        ranking = _with_the_best_rescored(ranking, readers, legal_amount)
        field = replace(
            field,
            decoding=ranking.doubted(ranking.best, ranking.candidates),
            labelled=bool(ranking.cues[ranking.best].get(Cue.LABELLED)),
            words_region=legal_amount.region if legal_amount else None,
            choices=tuple((one.value, cues) for one, cues in ranking.cues.items()),
        )
        if _is_settled(field, readers):
            break
    return field


def _with_the_best_rescored(ranking: Ranking, readers: Readers, legal_amount: LegalAmount | None) -> Ranking:
    """Rescoring may lower the whole shortlist, and no candidate may win that the words have not met."""
    while True:
        due = {
            one: with_country(with_currency(rescored(one, readers, legal_amount), readers), readers)
            for one in ranking.shortlist()
        }
        ranking = Ranking([due.get(one, one) for one in ranking.candidates], readers.options)
        if ranking.best.rescored:
            return ranking


def _is_settled(field: Field, readers: Readers) -> bool:
    spec, options = field.spec, readers.options
    if spec.find == "search" and options.policy is Policy.ACCURATE:  # no box bears its choice out
        return False
    confidence = options.model.calibration.confidence_in(field.decoding, options.policy)
    return confidence > max(_SETTLED, readers.pipeline.threshold_of(spec)) and not veto(spec, field.decoding)


def _every(spec: FieldSpec, readers: Readers) -> list[Field]:
    frame, options = readers.item.frame, readers.options
    ranking = Ranking([], options)
    for propose in _proposers(spec, options):
        if proposed := propose(spec, readers, ranking.candidates):
            kept = Ranking([*ranking.candidates, *proposed], options).all_apart()
            ranking = Ranking([one if one.rescored else _still_a_number(one, readers) for one in kept], options)
    numbers = in_reading_order([ranking.doubted(one, []) for one in ranking.candidates])
    return [Field(f"{spec.name}_{place}", spec, frame, frame.region, one) for place, one in enumerate(numbers, start=1)]


def _still_a_number(candidate: Candidate, readers: Readers) -> Candidate:
    """A number does not vanish because a recognizer sees nothing there."""
    second = rescored(candidate, readers, None)
    return second if second.decoding.box else replace(candidate, rescored=True)
