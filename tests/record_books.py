"""Record a home in which clerks have been at work, for the tests of migrations.

Run it in a checkout of a release, whose package and test helpers it uses:
PYTHONPATH=. python -P PATH/TO/record_books.py FOLDER
"""

import json
import os
import sqlite3
import sys
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from hdr_worker.choices import Status
from hdr_worker.store.tables import Action
from tests.scan_files import png, write
from tests.site import Site
from tests.stored import CHEQUE, cheque, claim, correct, field, finish, pipeline_file, store_pages


def work(site):
    coded = pipeline_file(site, *CHEQUE)
    plain = write(site.folder / "plain.toml", Path(coded).read_bytes().replace(b'"form"', b'"plain"')).as_posix()

    def store(batch, *readings, pipeline=coded):
        store_pages(site, pipeline, *readings, batch=batch)
        return site.sql("SELECT max(id) FROM pages")[0][0]

    def say(page, said, name="amount", item=1):
        chosen = "SELECT field_id FROM current_fields WHERE page_id = :page AND field = :name AND item = :item"
        correct(site, site.sql(chosen, page=page, name=name, item=item)[0][0], said)

    def read_again(page, fields, pipeline=coded):
        site.run("reprocess", "--document", page, "--pipeline", pipeline, "--model", "classic")
        finish(site, claim(site, page), *fields, pipeline=pipeline)

    page = store("answers", cheque("1.00", "01", Status.REVIEW))
    for said in ("2.00", "3.00", "4.00", Action.UNDO):
        say(page, said)
    read_again(page, cheque("1.00", "01"))
    lower = [replace(one, item=2, box=(10, one.box[1] + 300, 90, one.box[3] + 300)) for one in cheque("20.00", "03")]
    say(store("answers", [*cheque("10.00", "02"), *lower]), "21.00", item=2)
    say(store("answers", cheque("100.00", "04", Status.REVIEW)), Action.UNREADABLE)
    store("answers", [replace(one, value=None, status=Status.BLANK, reason="A back.") for one in cheque("", "")])

    page = store("drops", cheque("5.00", "11"))
    say(page, "6.00")
    say(page, Action.NOT_A_DOCUMENT)
    read_again(page, cheque("5.00", "11"))
    say(store("drops", *[cheque("50.00", "12")] * 2), Action.DUPLICATE)
    say(store("pairs", *[cheque("7.00", "21")] * 2), "7.00")
    store("pairs", cheque("50.00", "12"))
    site.queue(site.folder / "001.png", pipeline=coded, batch="pairs")
    site.queue(write(site.folder / "empty.png", b""), pipeline=coded, batch="pairs")

    amounts, counts = (pipeline_file(site, {"a": kind, "b": kind}) for kind in ("amount", "integer"))
    page = store(
        "formats", [field("a", "8.00", kind="amount"), field("b", "9.00", kind="amount", top=99)], pipeline=amounts
    )
    say(page, "7.00", "a")
    say(page, "7.50", "b")
    read_again(page, [field("a", "8", kind="integer"), field("b", "9", kind="integer", top=99)], counts)

    # The release got the following wrong.
    page = store("both dropped", *[cheque("30.00", "31")] * 2)
    say(page, Action.DUPLICATE)
    say(page - 1, Action.DUPLICATE)
    say(page := store("half dropped", cheque("40.00", "41")), Action.NOT_A_DOCUMENT)
    say(page, "41.00")
    say(page := store("two pipelines", cheque("60.00", "51"), pipeline=plain), "61.00")
    site.queue(site.folder / f"{page:03}.png", pipeline=coded, batch="two pipelines")
    finish(site, claim(site, page + 1), *cheque("60.00", "52"), pipeline=coded)
    page = store("failed", cheque("70.00", "61"))
    say(page, "71.00")
    site.run("reprocess", "--document", page, "--model", "classic")
    with site.database.write() as connection:
        connection.exec_driver_sql(f"UPDATE pages SET state = 'failed', error = 'Its scan is lost.' WHERE id = {page}")

    site.queue(write(site.folder / "running.png", png("8")), pipeline=coded, batch="running")
    claim(site, page + 1)
    site.run("batch", "expect", "answers", "--total", "34.00", "--count", 4)


def write_record(record, site):
    def printed(*words):
        return site.run(*words).stdout.replace(str(site.folder), "")

    names = [json.loads(line)["name"] for line in printed("batch", "list", "--json").splitlines()]
    (record / "batches.jsonl").write_text("".join(printed("batch", "show", name, "--json") for name in sorted(names)))
    (record / "fields.jsonl").write_text(printed("query", "--json"))
    (record / "export.jsonl").write_text(printed("export", "--format", "json"))
    (record / "changes.jsonl").write_text(printed("changes"))
    with closing(sqlite3.connect(site.settings.sqlite_path)) as database:
        database.execute("UPDATE models SET content = x''")  # large, and no page of this home is really read
        (record / "database.sql").write_text("\n".join(database.iterdump()).replace(str(site.folder), "") + "\n")


if __name__ == "__main__":
    (record := Path(sys.argv[1])).mkdir()  # a record is never written twice
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["HDR_HOME"] = f"{scratch}/home"
        with closing(Site(Path(scratch))) as site:
            work(site)
            write_record(record, site)
