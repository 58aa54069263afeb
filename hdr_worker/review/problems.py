"""Errors as answers: a page for a person, and {"detail": a sentence} for a program."""

from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from hdr_worker.errors import HdrError, ServiceError, UpgradedError
from hdr_worker.review.correcting import BrokenRuleError
from hdr_worker.review.rendering import render_bare
from hdr_worker.store.books.originals import ConflictError
from hdr_worker.store.finding.field_records import NotFoundError
from hdr_worker.text import storable

_STATUSES = {
    NotFoundError: HTTPStatus.NOT_FOUND,
    ConflictError: HTTPStatus.CONFLICT,
    ServiceError: HTTPStatus.SERVICE_UNAVAILABLE,
    UpgradedError: HTTPStatus.SERVICE_UNAVAILABLE,
    HdrError: HTTPStatus.UNPROCESSABLE_ENTITY,
}


def answer_problems(app: FastAPI) -> None:
    @app.exception_handler(HdrError)
    def ours(request: Request, error: HdrError) -> Response:
        status = next(status for kind, status in _STATUSES.items() if isinstance(error, kind))
        return _answer(request, status, str(error), can_force=isinstance(error, BrokenRuleError))

    @app.exception_handler(RequestValidationError)
    def malformed(request: Request, error: RequestValidationError) -> Response:
        return _answer(request, HTTPStatus.UNPROCESSABLE_ENTITY, " ".join(map(_sentence, error.errors()[:5])))

    @app.exception_handler(HTTPException)
    def refused(request: Request, error: HTTPException) -> Response:
        missing = error.status_code == HTTPStatus.NOT_FOUND
        message = "Nothing is at this address. Check it for a slip." if missing else f"{error.detail.rstrip('.')}."
        response = _answer(request, error.status_code, message)
        response.headers.update(error.headers or {})
        return response


def _sentence(mistake: Mapping[str, Any]) -> str:
    where = next((part for part in reversed(mistake["loc"][:2]) if isinstance(part, str)), "request")
    return f"`{where}` is wrong: {mistake['msg'].removeprefix('Value error, ')}."


def _answer(request: Request, status: int, message: str, can_force: bool = False) -> Response:
    if "text/html" in request.headers.get("accept", "") and not request.url.path.startswith("/api/"):
        return render_bare(request, "problem.html", status, status=status, message=message)
    return JSONResponse({"detail": storable(message)} | ({"can_force": True} if can_force else {}), status)
