"""Templates to HTML. All that they print is escaped, and control characters in names are spelled out."""

from datetime import datetime
from decimal import Decimal
from http import HTTPStatus
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlencode

import jinja2
from fastapi import Request
from fastapi.responses import HTMLResponse
from markupsafe import Markup

from hdr_worker.review.backend import Backend
from hdr_worker.review.correcting import LONGEST_NAME, LONGEST_VALUE
from hdr_worker.store.queue import progress
from hdr_worker.text import counted, printable

NAME_COOKIE = "hdr_reviewer"


def link(path: str, **parameters: object) -> str:
    given = {name: value for name, value in parameters.items() if value}
    return f"{path}?{urlencode(given)}" if given else path


def _as_text(value: object) -> object:
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _grouped(number: str) -> str:
    return f"{Decimal(number):,f}"


def _percent(share: float) -> str:
    return f"{int(share * 1000 + 1e-6) / 10:.1f}%"  # rounded down: 100% would promise too much


def _moment(moment: datetime) -> Markup:
    """The script turns it into the browser's own time zone."""
    return Markup('<time datetime="{}">{}</time>').format(moment.isoformat(), f"{moment:%Y-%m-%d %H:%M} UTC")


_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    finalize=_as_text,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals.update(link=link, counted=counted, LONGEST_NAME=LONGEST_NAME, LONGEST_VALUE=LONGEST_VALUE)
_TEMPLATES.filters.update(
    percent=_percent,
    grouped=_grouped,
    zip=zip,
    moment=_moment,
    number="{:,}".format,
    file_name=lambda source: source.rpartition("/")[2],
)


def fragment(template: str, /, **context: Any) -> str:
    return _TEMPLATES.get_template(template).render(context)


def render(request: Request, template: str, /, **context: Any) -> HTMLResponse:
    """A page whose menu shows the work that waits."""
    backend: Backend = request.app.state.backend
    with backend.database.read() as connection:
        totals = {"waiting": progress.count_awaiting_review(connection), **progress.count_pages(connection)}
        totals["failed"] -= progress.count_dismissed(connection)
    return render_bare(request, template, totals=totals, reviewer=given_name(request) or backend.reviewer, **context)


def render_bare(request: Request, template: str, status: int = HTTPStatus.OK, /, **context: Any) -> HTMLResponse:
    """A page that needs no database, and tells nothing of it."""
    defaults = {"totals": None, "reviewer": None, "name": given_name(request), "path": request.url.path}
    return HTMLResponse(fragment(template, **defaults | context), status)


def given_name(request: Request) -> str:
    return unquote(request.cookies.get(NAME_COOKIE, "")).strip()[:LONGEST_NAME]
