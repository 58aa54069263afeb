"""The web application: which routes there are, and what stands in front of them."""

from importlib.metadata import version
from pathlib import Path

from fastapi import FastAPI
from fastapi.staticfiles import StaticFiles
from fastapi_offline import FastAPIOffline

from hdr_worker.review import api, batch_pages, metrics, pictures, queue_pages, search_pages, sign_in, work_pages
from hdr_worker.review.access import Access
from hdr_worker.review.backend import Backend
from hdr_worker.review.guard import API_PAGE, Guard
from hdr_worker.review.problems import answer_problems

_LARGEST_BODY = 2**20  # of any request but an upload


def create_app(backend: Backend, access: Access) -> FastAPI:
    app = FastAPIOffline(
        title="hdr",
        summary="Upload scans, fetch what was read, and correct it.",
        description="[Back to the review page](/)",
        version=version("hdr-worker"),
        docs_url=API_PAGE,
        redoc_url=None,
        openapi_url="/api/openapi.json",
        static_url="/static/swagger",
        favicon_url="/static/icon.svg",
        swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
        max_body_size=_LARGEST_BODY,
    )
    app.state.backend, app.state.access = backend, access
    app.add_middleware(Guard, access=access)
    answer_problems(app)
    app.include_router(api.router)
    for part in (batch_pages, queue_pages, search_pages, work_pages, pictures, sign_in, metrics):
        app.include_router(part.router, include_in_schema=False)
    app.mount("/static", StaticFiles(directory=Path(__file__).parent / "static"))
    return app
