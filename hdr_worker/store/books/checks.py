"""An item's sums and cross-checks, once a person has stepped in. Until then the reader's verdict stands."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import MAX_PREC, Decimal, localcontext

from hdr_worker.choices import ADDABLE_FORMATS, NUMBER_FORMATS, Status
from hdr_worker.pipeline_files.schema import Check
from hdr_worker.store.books.answers import AnsweredField, history
from hdr_worker.store.books.log import Log
from hdr_worker.store.tables import Action

_Values = Mapping[str, str | None]


@dataclass
class Findings:
    doubts: dict[int, str] = field(default_factory=dict)
    """Reasons for review, by the field's id."""
    warnings: list[str] = field(default_factory=list)
    """What stays wrong, whether or not anybody is still asked about it."""


def run_checks(
    checks: Collection[Check], fields: Sequence[AnsweredField], log: Log, stated_amount: str | None
) -> Findings:
    found = Findings()
    named = {field.read.name: field for field in fields}
    for check in checks:
        terms = [named[name] for name in (*check.sum, check.equals) if name in named]
        is_whole = len(terms) > len(check.sum) and all(term.read.format in ADDABLE_FORMATS for term in terms)
        if is_whole and any(term.answer for term in terms):
            _run_sum(check, terms, log, found)
    for answered in fields:
        read, answer = answered.read, answered.answer
        if answer and answer.action == Action.UNREADABLE and read.format in NUMBER_FORMATS:
            found.warnings.append(f"The field {read.name} was called unreadable, and is in no total.")
        elif answer and read.format == "amount" and stated_amount and answered.value != stated_amount:
            found.warnings.append(f"The field {read.name} is not the {stated_amount} that its file states.")
    return found


def _run_sum(check: Check, terms: list[AnsweredField], log: Log, found: Findings) -> None:
    rule = f"The check {' + '.join(check.sum)} = {check.equals}"
    as_read = {term.read.name: term.machine_value for term in terms}
    if not _holds(check, {term.read.name: term.value for term in terms}):
        found.warnings.append(f"{rule} fails.")
        broken_by = _broken_by(check, terms, as_read, log)
        for term in terms:
            if term.answer is None or term.answer.id < broken_by:  # nobody is asked twice about one failure
                found.doubts[term.read.id] = f"{rule} fails."
    elif not _holds(check, as_read):
        for term in terms:
            if term.answer is None and term.read.status == Status.REVIEW:
                found.doubts.setdefault(term.read.id, f"{rule} failed as it was read, and holds as corrected.")


def _broken_by(check: Check, terms: list[AnsweredField], as_read: _Values, log: Log) -> int:
    """Return the id of the answer since which the check fails, or 0 if it never held."""
    values, broken_by = dict(as_read), 0
    for answer_id, name, value in sorted((n, t.read.name, value) for t in terms for n, value in history(t, log)):
        if _holds(check, values):
            broken_by = answer_id
        values[name] = value
    return broken_by


def _holds(check: Check, values: _Values) -> bool:
    given = [values[name] for name in (*check.sum, check.equals)]
    *terms, result = (Decimal(value or 0) for value in given)
    with localcontext(prec=MAX_PREC):
        return None not in given and sum(terms) == result
