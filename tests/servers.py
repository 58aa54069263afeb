"""Real servers for tests, each on a free loopback port with a password of its own."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_until(condition, seconds=90, explain=lambda: ""):
    """Return the first true result. The limit only ends a test that is stuck; it measures nothing."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting\n{explain()}"
        time.sleep(0.03)
    return result


class Server:
    stop_signal = signal.SIGKILL
    user = None

    def __init__(self):
        self.port, self.password = free_port(), f"secret{secrets.token_hex(8)}"
        self.folder = Path(tempfile.mkdtemp(prefix="hdr-test-"))
        self.process = None

    def start(self):
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(self.command(), stdout=log, stderr=log, cwd=self.folder, user=self.user)
        wait_until(self.is_ready, 60, self.log)

    def stop(self):
        if self.process:
            self.process.send_signal(self.stop_signal)
            self.process.wait()

    def close(self):
        self.stop()
        shutil.rmtree(self.folder)

    def log(self):
        return (self.folder / "log").read_text()

    def is_ready(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class Redis(Server):
    @staticmethod
    def why_missing():
        return None if shutil.which("redis-server") else "needs redis-server on PATH"

    @property
    def url(self):
        return f"redis://:{self.password}@127.0.0.1:{self.port}/0"

    def command(self):
        return [
            "redis-server",
            "--bind",
            "127.0.0.1",
            "--port",
            str(self.port),
            "--save",
            "",
            "--requirepass",
            self.password,
        ]


class Postgresql(Server):
    stop_signal = signal.SIGQUIT  # no clean shutdown: the next start recovers as after a crash
    user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root

    @staticmethod
    def program(name):
        found = shutil.which(name) or max(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), default=None)
        return found and str(found)

    @classmethod
    def why_missing(cls):
        return None if cls.program("initdb") and find_spec("psycopg") else "needs PostgreSQL and the extra test-servers"

    def __init__(self):
        super().__init__()
        (self.folder / "password").write_text(self.password)
        (self.folder / "password").chmod(0o644)
        if self.user:
            shutil.chown(self.folder, self.user)
        options = "-D data -U hdr -A scram-sha-256 --pwfile password -E UTF8 --no-locale --no-sync"
        command = [self.program("initdb"), *options.split()]
        subprocess.run(command, cwd=self.folder, user=self.user, check=True, capture_output=True)

    def command(self):
        return [self.program("postgres"), "-D", "data", "-h", "127.0.0.1", "-p", str(self.port), "-k", "", "-F"]

    def is_ready(self):
        return subprocess.run([self.program("pg_isready"), "-q", "-d", self.url("postgres")]).returncode == 0

    def url(self, database):
        return f"postgresql://hdr:{self.password}@127.0.0.1:{self.port}/{database}"

    def new_database(self):
        import psycopg

        name = f"test_{secrets.token_hex(6)}"
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)


class S3(Server):
    @staticmethod
    def why_missing():
        return None if all(map(find_spec, ("moto", "flask", "boto3"))) else "needs the extra test-servers"

    def command(self):
        return [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(self.port)]

    def client(self):
        import boto3

        keys = {"aws_access_key_id": "test", "aws_secret_access_key": self.password, "region_name": "us-east-1"}
        return boto3.client("s3", endpoint_url=f"http://127.0.0.1:{self.port}", **keys)

    def new_bucket(self):
        self.bucket = f"test-{secrets.token_hex(6)}"
        client = self.client()
        client.create_bucket(Bucket=self.bucket)
        client.close()
        return {
            "HDR_STORAGE_URL": f"s3://{self.bucket}/scans",
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{self.port}",
            "AWS_ACCESS_KEY_ID": "test",
            "AWS_SECRET_ACCESS_KEY": self.password,
            "AWS_DEFAULT_REGION": "us-east-1",
        }
