"""The queue, and the page of one field. The script sends their corrections to the API."""

import secrets
from typing import Annotated, Any

from fastapi import APIRouter, Cookie, Request, Response
from pydantic import BaseModel, Field

from hdr_worker.bounds import LARGEST_ID
from hdr_worker.errors import HdrError
from hdr_worker.review.backend import Backend, Id, WithBackend
from hdr_worker.review.cards import make_card
from hdr_worker.review.neighbours import neighbourhood
from hdr_worker.review.rendering import fragment, render
from hdr_worker.store.finding import catalogue
from hdr_worker.store.finding.field_records import (
    FieldRecord,
    NotFoundError,
    awaiting_review,
    correction_history,
    count_awaiting,
    field_records,
)
from hdr_worker.store.finding.queries import Filters
from hdr_worker.store.queue import progress

router = APIRouter()
_CARDS_IN_HAND = 3  # the one shown, and those already loaded behind it
_BROWSER_COOKIE = "hdr_browser"
Browser = Annotated[str, Cookie(alias=_BROWSER_COOKIE, max_length=64)]
FieldIds = list[Annotated[int, Field(ge=1, le=LARGEST_ID)]]


class Hand(BaseModel):
    """What the browser has of the queue."""

    batch: str = ""
    loaded: FieldIds = []
    skipped: FieldIds = []


@router.get("/queue")
def queue(request: Request, backend: WithBackend, batch: str = "", browser: Browser = "") -> Response:
    browser = browser or secrets.token_hex(8)
    chosen = Filters(batch=batch or None)
    with backend.database.read() as connection:
        waiting, has_documents = count_awaiting(connection, chosen), catalogue.has_documents(connection)
    cards = [make_card(backend, record) for record in _deal(backend, browser, Hand(batch=batch))]
    response = render(request, "queue.html", cards=cards, batch=batch, waiting=waiting, has_documents=has_documents)
    response.set_cookie(_BROWSER_COOKIE, browser, httponly=True, samesite="lax")
    return response


@router.post("/queue/cards")
def more_cards(backend: WithBackend, hand: Hand, browser: Browser = "") -> dict[str, Any]:
    cards = [fragment("card.html", card=make_card(backend, record)) for record in _deal(backend, browser, hand)]
    with backend.database.read() as connection:
        waiting = count_awaiting(connection, Filters(batch=hand.batch or None))
        return {"cards": cards, "waiting": waiting, "waiting_in_all": progress.count_awaiting_review(connection)}


@router.get("/queue/cards/{field_id}")
def one_card(backend: WithBackend, field_id: Id) -> dict[str, str]:
    return {"card": fragment("card.html", card=make_card(backend, backend.field(field_id)))}


@router.get("/fields/{field_id}")
def field(request: Request, backend: WithBackend, field_id: Id, digit: int | None = None) -> Response:
    card = make_card(backend, record := backend.field(field_id))
    if digit is not None and not 1 <= digit <= len(record.digits):
        raise NotFoundError(f"Field {field_id} has no digit {digit}. Choose one on the field's page.")
    with backend.database.read() as connection:
        history = correction_history(connection, record)
    place, near, fault = digit or card.weakest, None, None
    try:
        near = None if place is None else neighbourhood(backend, record, place)
    except HdrError as error:  # without its scan, a field can still be looked at and corrected
        fault = str(error)
    return render(request, "field.html", card=card, history=history, place=place, near=near, fault=fault)


def _deal(backend: Backend, browser: str, hand: Hand) -> list[FieldRecord]:
    known, wanted = {*hand.loaded, *hand.skipped}, max(0, _CARDS_IN_HAND - len(hand.loaded))
    with backend.database.read() as connection:
        waiting = awaiting_review(
            connection, Filters(batch=hand.batch or None), wanted + len(known) + len(backend.handouts)
        )
        return field_records(connection, backend.handouts.take(browser, [f for f in waiting if f not in known], wanted))
