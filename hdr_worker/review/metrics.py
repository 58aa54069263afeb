"""`/metrics` for Prometheus. The figures come from the database, so they cover the workers of every machine."""

from collections.abc import Iterator

from fastapi import APIRouter, Request, Response
from prometheus_client.core import CollectorRegistry, GaugeMetricFamily
from prometheus_client.exposition import choose_encoder
from prometheus_client.registry import Collector

from hdr_worker.review.backend import WithBackend
from hdr_worker.store.queue.progress import Overview, overview

router = APIRouter()


@router.get("/metrics")
def metrics(request: Request, backend: WithBackend) -> Response:
    registry = CollectorRegistry()
    with backend.database.read() as connection:
        registry.register(_Gauges(overview(connection, failure_limit=0)))
    encode, media_type = choose_encoder(request.headers.get("accept", ""))
    return Response(encode(registry), media_type=media_type)


class _Gauges(Collector):
    """None is a counter: a retry, an undo or a purge lowers them."""

    def __init__(self, found: Overview) -> None:
        self._found = found

    def collect(self) -> Iterator[GaugeMetricFamily]:
        found = self._found
        pages = GaugeMetricFamily("hdr_pages", "Pages by state.", labels=["state"])
        for state, count in found.pages.items():
            pages.add_metric([state], count)
        yield pages
        yield GaugeMetricFamily("hdr_pages_per_second", "Pages finished, over the last minute.", found.pages_per_second)
        yield GaugeMetricFamily("hdr_workers", "Live workers.", len(found.workers))
        yield GaugeMetricFamily("hdr_fields_to_review", "Fields that wait for a person.", found.fields_to_review)
        yield GaugeMetricFamily("hdr_audit_checked_fields", "Sampled fields that were checked.", found.audit.checked)
        yield GaugeMetricFamily("hdr_audit_wrong_fields", "Sampled fields that were wrong.", found.audit.wrong)
