"""Trading the token for a cookie, so that it never stands in an address."""

import re
import time
from http import HTTPStatus
from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Form, Request
from fastapi.responses import RedirectResponse, Response

from hdr_worker.review.access import SESSION_COOKIE, SESSION_SECONDS, Access
from hdr_worker.review.correcting import LONGEST_NAME
from hdr_worker.review.rendering import NAME_COOKIE, render_bare

router = APIRouter()
_YEAR = 365 * 86400


@router.get("/sign-in")
def sign_in_form(request: Request, then: str = "/") -> Response:
    if request.app.state.access.token is None:
        return RedirectResponse("/", HTTPStatus.SEE_OTHER)
    return render_bare(request, "sign_in.html", then=then, wrong=False)


@router.post("/sign-in")
def sign_in(
    request: Request,
    token: Annotated[str, Form()] = "",
    name: Annotated[str, Form(max_length=LONGEST_NAME)] = "",
    then: Annotated[str, Form()] = "/",
) -> Response:
    access: Access = request.app.state.access
    if not access.is_token(token):
        return render_bare(request, "sign_in.html", HTTPStatus.UNAUTHORIZED, then=then, wrong=True, name=name)
    on_this_site = re.fullmatch(r"/(?!/)[^\\\x00-\x20]*", then)
    response = RedirectResponse(then if on_this_site else "/", HTTPStatus.SEE_OTHER)
    secure = request.headers.get("origin", "").startswith("https:")  # behind a proxy, only the browser knows
    session = access.session(ends_at=int(time.time()) + SESSION_SECONDS)
    response.set_cookie(SESSION_COOKIE, session, httponly=True, samesite="lax", secure=secure)
    response.set_cookie(NAME_COOKIE, quote(name.strip(), safe=""), max_age=_YEAR, samesite="lax")
    return response
