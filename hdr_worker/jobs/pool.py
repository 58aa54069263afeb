"""The Celery worker, which the supervisor starts as a process of its own.

It forks children, so it opens no database and loads no model itself.
"""

import gc
import os
import signal
import sys
import threading
import time
from functools import cache

from celery import signals

from hdr_worker.jobs.broker import TASK, celery_app
from hdr_worker.jobs.page_task import PageTask
from hdr_worker.logs import log, set_up_logging
from hdr_worker.settings import load_settings
from hdr_worker.text import first_line

_SECONDS_TO_FINISH = 8  # inside the ten that Docker allows before it kills


def main(name: str, concurrency: int) -> None:
    settings = load_settings()
    set_up_logging(settings)
    signals.setup_logging.connect(lambda **_: None, weak=False)  # keeps Celery from replacing our handler
    threading.Thread(target=_stop_with_supervisor, args=[os.dup(0)], daemon=True).start()
    page_task = cache(lambda: PageTask(settings, name))

    def read_page(page_id: int) -> None:
        try:
            page_task().run(page_id)
        except Exception as bug:
            # Ending the child has the sweeper settle the page; alive, it would go on holding the lease.
            log.error("Page %s could not be settled: %s.", page_id, first_line(bug), exc_info=bug)
            os._exit(1)

    app = celery_app(settings)
    app.task(name=TASK)(read_page)
    app.set_current()
    gc.set_threshold(100_000)  # a page makes many small objects, and hardly any cycles
    gc.freeze()  # children then share the libraries' memory, and never search it for garbage
    quiet = {"quiet": True, "without_gossip": True, "without_mingle": True, "without_heartbeat": True}
    app.Worker(hostname=f"hdr@{name}", concurrency=concurrency, pool_cls="prefork", **quiet).start()


def _stop_with_supervisor(lifeline: int) -> None:
    """The pipe closes when the supervisor wants us to stop, and when it is killed."""
    os.read(lifeline, 1)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(_SECONDS_TO_FINISH)
    os._exit(1)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
