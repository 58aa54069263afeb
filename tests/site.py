"""One installation of hdr under test: its commands as real processes, and plain SQL on its database."""

import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from unittest.mock import patch

import psutil
import sqlalchemy as sa

from hdr_worker.choices import Policy
from hdr_worker.intake.ingest import Ingestor
from hdr_worker.intake.order import make_order
from hdr_worker.intake.walk import walk
from hdr_worker.model_folder import find_model
from hdr_worker.settings import load_settings
from hdr_worker.store.database import open_database
from hdr_worker.store.storage import open_storage
from tests.servers import wait_until

HDR = [sys.executable, "-m", "hdr_worker"]
# Tests of the platform read with the cheapest pipeline and model.
PIPELINE = str(Path(__file__).parent / "fixtures" / "field.toml")
CHEAP = ["--pipeline", PIPELINE, "--model", "classic", "--policy", "fast"]


def own_model(folder):
    """A model that reads as the classic one does, with a version that no installation ships."""
    shutil.copytree(find_model("classic"), folder)
    (folder / "notes.json").write_text("{}")
    return folder


class Running(subprocess.Popen):
    """A command in a process group of its own, with its output in a file."""

    def __init__(self, command, log_path, **options):
        self._log_path = log_path
        with log_path.open("wb") as log:
            super().__init__(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True, **options
            )

    @property
    def log(self):
        return self._log_path.read_text()

    def family(self):
        return psutil.Process(self.pid).children(recursive=True)

    def signal_group(self, number):
        with suppress(ProcessLookupError):
            os.killpg(self.pid, number)

    def kill_group(self):
        if self.returncode is None:
            self.signal_group(signal.SIGKILL)
            self.wait()


def have_ended(processes):
    def has_ended(process):
        with suppress(psutil.NoSuchProcess):
            return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
        return True

    return all(map(has_ended, processes))


class Site:
    def __init__(self, folder, **environment):
        self.folder, self._environment = folder, environment
        self._started = []

    def close(self):
        for process in self._started:
            process.kill_group()
        if "database" in vars(self):
            self.database.close()

    @property
    def settings(self):
        with patch.dict(os.environ, self._environment):
            return load_settings()

    @cached_property
    def database(self):
        return open_database(self.settings)

    def run(self, *words, expect=0, env=None, **options):
        command = [*HDR, *map(str, words)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120, env=self._with(env), **options)
        assert done.returncode == expect, done.stderr
        assert "Traceback" not in done.stderr
        return done

    def json(self, *words, **options):
        return [json.loads(line) for line in self.run(*words, **options).stdout.splitlines()]

    def start(self, *words, env=None, program=HDR, **options):
        log_path = self.folder / f"process-{len(self._started)}.log"
        self._started.append(Running([*program, *map(str, words)], log_path, env=self._with(env), **options))
        return self._started[-1]

    def worker(self, concurrency=1, **env):
        return self.start("worker", "--concurrency", concurrency, env=env)

    def queue(self, *paths, pipeline=PIPELINE, batch=None):
        """What `hdr ingest` does, without the time that starting it takes."""
        order = make_order(pipeline, Policy.FAST, None, "classic", batch)
        return list(Ingestor(self.database, open_storage(self.settings, self.database), order).ingest(walk(paths)))

    def sql(self, statement, **parameters):
        with self.database.read() as connection:
            return [tuple(row) for row in connection.execute(sa.text(statement), parameters)]

    def count(self, state):
        return self.sql("SELECT count(*) FROM pages WHERE state = :state", state=state)[0][0]

    def values(self, name=""):
        """Return the values read from the files whose path ends in `name`, in the order of files and pages."""
        chosen = "SELECT value FROM current_fields WHERE source LIKE :name ORDER BY source, page, position"
        return [value for (value,) in self.sql(chosen, name=f"%{name}")]

    def wait(self, condition):
        return wait_until(condition, explain=lambda: "\n".join(process.log for process in self._started))

    def wait_until_read(self, pages):
        self.wait(lambda: self.count("done") >= pages)

    def assert_each_read_once(self, pages):
        self.wait_until_read(pages)
        assert self.sql("SELECT count(*), count(DISTINCT page_id) FROM readings") == [(pages, pages)]
        assert self.count("pending") == self.count("running") == 0

    def _with(self, env):
        return os.environ | self._environment | {name: str(value) for name, value in (env or {}).items()}
