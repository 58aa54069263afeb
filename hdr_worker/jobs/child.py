"""The Celery task. A forked child inherits it; a spawned one, as on macOS, imports this module afresh."""

import gc
import os
from functools import cache

from celery import shared_task, signals

from hdr_worker.errors import UpgradedError
from hdr_worker.jobs.broker import TASK
from hdr_worker.jobs.page_task import PageTask
from hdr_worker.logs import log, set_up_logging
from hdr_worker.settings import load_settings
from hdr_worker.text import first_line

WORKER_NAME_VARIABLE = "_HDR_WORKER_NAME"


def set_up_process(**_: object) -> None:
    """Doing this on Celery's signal also keeps it from replacing our log handler."""
    set_up_logging(load_settings())
    gc.set_threshold(100_000)  # a page makes many small objects, and hardly any cycles


@cache
def _page_task() -> PageTask:
    return PageTask(load_settings(), os.environ[WORKER_NAME_VARIABLE])


def read_page(page_id: int) -> None:
    try:
        _page_task().run(page_id)
    except UpgradedError:
        pass  # the supervisor says so and stops, and the page's lease runs out
    except Exception as bug:
        # Ending the child has the sweeper settle the page; alive, it would go on holding the lease.
        log.error("Page %s could not be settled: %s.", page_id, first_line(bug), exc_info=bug)
        os._exit(1)


signals.setup_logging.connect(set_up_process)
shared_task(name=TASK)(read_page)
