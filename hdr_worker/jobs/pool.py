"""The Celery worker, which the supervisor starts as a process of its own.

It may fork its children, so it opens no database and loads no model itself.
"""

import gc
import os
import signal
import sys
import threading
import time

from hdr_worker.jobs import child
from hdr_worker.jobs.broker import celery_app
from hdr_worker.settings import load_settings

_SECONDS_TO_FINISH = 8  # inside the ten that Docker allows before it kills


def main(name: str, concurrency: int) -> None:
    child.set_up_process()
    threading.Thread(target=_stop_with_supervisor, args=[os.dup(0)], daemon=True).start()
    os.environ[child.WORKER_NAME_VARIABLE] = name
    app = celery_app(load_settings())
    app.conf.imports = [child.__name__]
    app.set_current()
    gc.freeze()  # forked children then share the libraries' memory, and never search it for garbage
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
