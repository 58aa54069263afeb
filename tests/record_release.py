"""Write this version's folder in tests/releases: python -m tests.record_release"""

import shutil
import sqlite3
import tempfile
import tomllib
import zipfile
from collections import defaultdict
from contextlib import closing
from io import BytesIO
from pathlib import Path

import numpy as np

from hdr_worker.model_folder import find_model, load_arrays
from hdr_worker.recognition.imaging.ink import ink_map
from hdr_worker.recognition.networks.crops import cut_crops
from tests.scan_files import png, write
from tests.site import Site
from tests.surface import public_names

RELEASES = Path(__file__).parent / "releases"
FIRST = RELEASES / "0.1.0"
PIPELINE = 'segmenter = "classic"\nidentity = ["code"]\n[[field]]\nname = "code"\nlength = [3, 4]\n'


def write_names(record):
    kinds = defaultdict(list)
    for kind, _, name in (name.rpartition(" ") for name in sorted(public_names())):
        kinds[kind].append(name)
    (record / "names.txt").write_text("".join(f"{kind}: {' '.join(names)}\n" for kind, names in sorted(kinds.items())))


def write_model_inputs(record):
    first = load_arrays(FIRST / "model-inputs.npz")
    ink = ink_map(first["grey"])
    made = {"ink": ink.astype(np.float16), "crops": cut_crops(ink, first["boxes"]).astype(np.float16)}
    weights = [f"{name} {array.shape}" for name, array in load_arrays(find_model() / "trainable.npz").items()]
    np.savez_compressed(record / "model-inputs.npz", **{**first, **made, "weights": weights})


def unpack_small_model(folder):
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript((FIRST / "database.sql").read_text())
        [(*_, packed)] = database.execute("SELECT * FROM models")
    zipfile.ZipFile(BytesIO(packed)).extractall(folder)
    return folder


def write_home(record, site):
    folder, home = site.folder, site.settings.home
    pipeline = "--pipeline", write(folder / "code.toml", PIPELINE.encode())
    for name, content in {"a": png("0042"), "b": png("736"), "copy": png("0042"), "empty": b""}.items():
        write(folder / "scans" / f"{name}.png", content)
    site.run("model", "use", unpack_small_model(folder / "model"))
    site.run("run", "--concurrency", 1, *pipeline, "--batch", "march", folder / "scans", expect=1)
    site.run("correct", 2, "738", "--name", "desk-1")
    site.run("batch", "expect", "march", "--field", "code", "--total", 780, "--count", 2)
    site.run("reprocess", "--batch", "march", "--policy", "fast")
    site.run("run", "--concurrency", 1)
    site.run("ingest", *pipeline, write(folder / "scans" / "c.png", png("2047")))
    (record / "changes.jsonl").write_text(site.run("changes").stdout)
    (record / "batch.json").write_text(site.run("batch", "show", "march", "--json").stdout)
    (record / "fields.jsonl").write_text(site.run("query", "--json").stdout.replace(str(folder), ""))
    with closing(sqlite3.connect(home / "hdr.sqlite3")) as database:
        database.execute("UPDATE pages SET worker = 'worker-1' WHERE worker IS NOT NULL")  # not this machine's name
        database.execute("UPDATE readings SET worker = 'worker-1'")
        (record / "database.sql").write_text("\n".join(database.iterdump()).replace(str(folder), "") + "\n")
    shutil.copytree(home / "scans", record / "scans", ignore=shutil.ignore_patterns("incoming"))


if __name__ == "__main__":
    project = tomllib.loads((RELEASES.parents[1] / "pyproject.toml").read_text())["project"]
    (record := RELEASES / project["version"]).mkdir()  # a record is never written twice
    write_names(record)
    write_model_inputs(record)
    with (
        tempfile.TemporaryDirectory() as scratch,
        closing(Site(Path(scratch), HDR_HOME=f"{scratch}/home", LOGNAME="desk-1")) as site,
    ):
        write_home(record, site)
