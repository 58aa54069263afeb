"""The middleware that every request passes: it applies the access rules, and tells browsers what to forbid."""

from http import HTTPStatus
from urllib.parse import urlencode

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from hdr_worker.review.access import Access, Refusal

API_PAGE = "/api/docs"
_POLICY = "img-src 'self' data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'; default-src 'self'"
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",  # no cheque is left in a browser's cache
}


class Guard:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_headers_for(scope["path"]))
            await send(message)

        request = Request(scope)
        refusal = self._access.refusal(request)
        await (self._app if refusal is None else _refuse(request, refusal))(scope, receive, send_with_headers)


def _headers_for(path: str) -> dict[str, str]:
    if path == API_PAGE:  # Swagger UI starts from an inline script
        return _HEADERS | {"Content-Security-Policy": f"{_POLICY} 'unsafe-inline'"}
    return _HEADERS | ({"Cache-Control": "no-cache"} if path.startswith("/static/") else {})


def _refuse(request: Request, refusal: Refusal) -> Response:
    if refusal.status is not HTTPStatus.UNAUTHORIZED:
        return JSONResponse({"detail": refusal.message}, refusal.status)
    if "text/html" in request.headers.get("accept", ""):
        wanted = f"{request.url.path}?{request.url.query}".rstrip("?") if request.method == "GET" else "/"
        return RedirectResponse(f"/sign-in?{urlencode({'then': wanted})}", HTTPStatus.SEE_OTHER)
    return JSONResponse({"detail": refusal.message}, refusal.status, {"WWW-Authenticate": "Bearer"})
