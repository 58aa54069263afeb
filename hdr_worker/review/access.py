"""Who may ask: the host name, the site that a request comes from, and the token."""

import hmac
import ipaddress
import re
import time
from collections.abc import Iterable
from dataclasses import dataclass
from http import HTTPStatus
from typing import Self

from starlette.requests import Request

from hdr_worker.errors import UsageError

SESSION_COOKIE = "hdr_session"
SESSION_SECONDS = 12 * 3600  # a working day
_SHORTEST_TOKEN = 16
_MAKE_A_TOKEN = "Set HDR_REVIEW_TOKEN to a secret, such as the output of `openssl rand -hex 16`."
_NAME = r"[a-z0-9_.-]+"
_HOST_HEADER = re.compile(rf"(?:\[([0-9a-f:.]+)\]|({_NAME}))(?::[0-9]+)?")


@dataclass(frozen=True)
class Refusal:
    status: HTTPStatus
    message: str


@dataclass(frozen=True, repr=False)
class Access:
    token: str | None = None
    names: frozenset[str] = frozenset()
    """The host names that are answered, besides this machine's own."""

    @classmethod
    def for_listening(cls, address: str, names: Iterable[str], token: str | None) -> Self:
        """Refuse a set-up that would show the scans to other machines without a token."""
        allowed = frozenset(name.lower() for name in names)
        for name in allowed:
            if not re.fullmatch(_NAME, name):
                raise UsageError(f"--allow-host {name!r} is not a host name. Give it without a scheme or a port.")
        if token is None and not _is_loopback(address):
            raise UsageError(f"Listening on {address} lets other machines in, which needs a token. {_MAKE_A_TOKEN}")
        if token is None and not all(map(_is_loopback, allowed)):
            raise UsageError(f"--allow-host lets other machines in, which needs a token. {_MAKE_A_TOKEN}")
        if token is not None and not re.fullmatch(f"[!-~]{{{_SHORTEST_TOKEN},}}", token):
            raise UsageError(
                f"The token needs {_SHORTEST_TOKEN} or more ASCII characters, none a space. {_MAKE_A_TOKEN}"
            )
        return cls(token, allowed)

    def session(self, ends_at: int) -> str:
        """What a browser keeps in place of the token. Changing the token signs everyone out."""
        seal = hmac.new((self.token or "").encode(), f"hdr review session {ends_at}".encode(), "sha256").hexdigest()
        return f"{ends_at}.{seal}"

    def is_token(self, offered: str) -> bool:
        return self.token is not None and _same(offered.strip(), self.token)

    def refusal(self, request: Request) -> Refusal | None:
        host = request.headers.get("host", "").lower()
        if not self._answers_to(host):
            message = "This server does not answer to that host name. Start `hdr review` with --allow-host NAME."
            return Refusal(HTTPStatus.FORBIDDEN, message)
        if _from_another_site(request, host):
            return Refusal(HTTPStatus.FORBIDDEN, "Requests from other sites are refused. Open the page itself.")
        path = request.scope["path"]
        if self.token is None or path == "/sign-in" or path.startswith("/static/") or self._signed_in(request):
            return None
        return Refusal(HTTPStatus.UNAUTHORIZED, "The token is missing or wrong. Send `Authorization: Bearer TOKEN`.")

    def _answers_to(self, host: str) -> bool:
        """A stranger can point a name of his own at this machine, and his site would then count as ours."""
        if (parts := _HOST_HEADER.fullmatch(host)) is None:
            return False
        name = parts[1] or parts[2]
        return name in self.names or _is_loopback(name) or (self.token is not None and _address(name) is not None)

    def _signed_in(self, request: Request) -> bool:
        scheme, _, offered = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            return self.is_token(offered)
        cookie = request.cookies.get(SESSION_COOKIE, "")
        ends_at = re.match(r"[0-9]{1,12}(?=\.)", cookie)
        return ends_at is not None and time.time() < int(ends_at[0]) and _same(cookie, self.session(int(ends_at[0])))


def _from_another_site(request: Request, host: str) -> bool:
    """Following a link to here is let through: it changes nothing, and the other site cannot see the answer."""
    headers = request.headers
    if "origin" in headers and headers["origin"].lower() not in (f"http://{host}", f"https://{host}"):
        return True
    follows_link = request.method == "GET" and headers.get("sec-fetch-dest") == "document"
    return headers.get("sec-fetch-site", "none") not in ("none", "same-origin") and not follows_link


def _same(offered: str, secret: str) -> bool:
    return hmac.compare_digest(offered.encode(errors="replace"), secret.encode())


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def _is_loopback(name: str) -> bool:
    return name == "localhost" or ((address := _address(name)) is not None and address.is_loopback)
