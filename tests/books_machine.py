"""A state machine that does to the real store all that clerks and workers do, and checks the books after each step."""

from collections import namedtuple
from contextlib import closing
from copy import deepcopy
from datetime import timedelta

import sqlalchemy as sa
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from hdr_worker.errors import UsageError
from hdr_worker.intake.walk import walk
from hdr_worker.store import tables
from hdr_worker.store.books.corrections import correct_field
from hdr_worker.store.books.moving import move_to_batch, rename_batch
from hdr_worker.store.books.originals import ConflictError
from hdr_worker.store.books.readings import Reading, fail_page, save_reading
from hdr_worker.store.changes import changes_after
from hdr_worker.store.finding.items import every_item, find_items
from hdr_worker.store.finding.queries import Filters
from hdr_worker.store.invariants import find_violations
from hdr_worker.store.queue import leases
from hdr_worker.store.queue.requeue import requeue
from hdr_worker.store.tables import Action
from hdr_worker.store.upkeep.purge import purge
from tests.books_model import AMOUNTS, FILES, NUMBERS, PICTURES, Model, cheque_of
from tests.books_stage import PLACE_HEIGHT, fields_read

_FIELDS = sa.text(
    "SELECT field_id, document_id, page, item, field, box_top, status, reason, correction, correction_id "
    "FROM current_fields ORDER BY field_id"
)
_PAGES = sa.text(
    "SELECT document_id, number, id, state, batch, (SELECT has_scan FROM documents AS d WHERE d.id = document_id) "
    "FROM pages ORDER BY id"
)
Row = namedtuple("Row", "batch state warning values")
pick = st.integers(0, 59)
batches = st.sampled_from(["monday", "tuesday", "friday"])
readings = st.sampled_from(["right"] * 5 + ["doubtful", "wrong", "upper", "lower", "failure"])
now_and_then = precondition(lambda self: self.step % 5 == 0)
once_read = precondition(lambda self: self.fields)


def as_rows(items):
    with closing(items):
        return {
            (item.document, item.page, item.item): Row(
                item.batch,
                item.state,
                item.warning,
                {name: cell.value if cell.status != "review" else None for name, cell in item.cells.items()},
            )
            for item in items
        }


class Books(RuleBasedStateMachine):
    def __init__(self, stage):
        super().__init__()
        self.stage, self.database, self.model = stage, stage.database, Model()
        stage.load(stage.empty)
        self.cursor, self.copy = None, {}
        self.backup, self.step = None, 0
        self.look()

    def look(self):
        with self.database.read() as connection:
            self.export = as_rows(every_item(connection))
            self.fields = connection.execute(_FIELDS).all()
            self.pages = {row[:2]: row for row in connection.execute(_PAGES)}

    def did(self, what):
        self.stage.steps[what] += 1

    def key_of(self, row):
        return self.model.pages[row.document_id, row.page].picture, row.box_top // PLACE_HEIGHT

    @initialize(sent=st.lists(st.tuples(pick, st.booleans(), batches), min_size=2, max_size=4))
    def start_with_some_post(self, sent):
        for file, is_coded, batch in sent:
            self.deliver(file, is_coded, batch)
        self.read_waiting("right")

    def deliver(self, file, is_coded, batch):
        ingestor, file = self.stage.ingestors["coded" if is_coded else "plain"], file % len(FILES)
        [receipt] = ingestor.ingest(walk([self.stage.files[file]]), batch=batch)
        self.model.send(receipt.document.id, FILES[file], batch)

    def read_page(self, key, how):
        page, lease = self.model.pages[key], leases.Lease(self.pages[key].id, "token")
        with self.database.write() as connection:
            job = leases.claim(connection, lease, "test", 1, 60)
        with self.database.write() as connection:
            if how == "failure":
                fail_page(connection, lease, "It is torn.")
                page.state, page.read = "failed", None
                return
            name = self.stage.names[job.recipe.pipeline_version]
            fields, amounts = fields_read(page.picture, how, name == "coded")
            reading = Reading(self.stage.pipelines[name], 800, 2000, 0.01, fields, None, f"picture {page.picture}")
            assert save_reading(connection, job, reading)
        page.state, page.read, page.was_read = "done", amounts, True
        if name == "coded" and self.model.counted_page(page.picture) == key:
            for place in amounts:
                self.model.scan((page.picture, place)).has_identity = True

    def read_waiting(self, how):
        self.look()
        for key in [key for key, page in self.pages.items() if page.state == "pending"]:
            self.read_page(key, how)

    @rule(file=pick, is_coded=st.booleans(), batch=st.none() | batches, how=st.none() | readings)
    def send(self, file, is_coded, batch, how):
        self.deliver(file, is_coded, batch)
        if how:
            self.read_waiting(how)
        self.did("send")

    @now_and_then
    @rule(batch=batches)
    def send_a_broken_file(self, batch):
        list(self.stage.ingestors["plain"].ingest(walk([self.stage.broken]), batch=batch))
        self.model.refused_in.add(batch)
        self.did("refusal")

    @precondition(lambda self: any(page.state == "pending" for page in self.pages.values()))
    @rule(which=pick, how=readings)
    def read_one_page(self, which, how):
        waiting = [key for key, page in self.pages.items() if page.state == "pending"]
        self.read_page(waiting[which % len(waiting)], how)
        self.did("read")

    def decide(self, row, action, value=None):
        """Return whether it was taken."""
        try:
            with self.database.write() as connection:
                correct_field(connection, row.field_id, action, value, "clerk", seen=row.correction_id)
        except ConflictError:
            self.did("refused decision")
            return False
        key, is_dropped = self.key_of(row), row.correction in tables.DROPPING
        if action is Action.UNDO:
            self.model.undo(key, row.field, is_dropped)
        elif not (is_dropped and row.correction == action):
            assert not (is_dropped and action in tables.ANSWERING), "a dropped item was answered"
            self.model.decide(key, row.field, action, value, was_in_doubt=row.status == "review")
        if row.field == "number" and action in tables.ANSWERING:
            self.model.retyped |= {cheque_of(key), *(cheque for cheque, number in NUMBERS.items() if number == value)}
        self.did(action)
        return True

    def field_at(self, which, name):
        named = [row for row in self.fields if row.field == name]
        return named[which % len(named)] if named else None

    def value_for(self, row, is_right):
        cheque = cheque_of(self.key_of(row))
        right = {"amount": AMOUNTS[cheque], "date": f"2026-01-0{NUMBERS[cheque][-1]}", "number": NUMBERS[cheque]}
        return (right if is_right else {"amount": "5.00", "date": "2020-02-02", "number": NUMBERS["A"]})[row.field]

    @once_read
    @rule(which=pick, name=st.sampled_from(["amount", "amount", "date", "number"]), is_right=st.booleans() | st.none())
    def answer(self, which, name, is_right):
        if (row := self.field_at(which, name)) and is_right is None:
            self.decide(row, Action.UNREADABLE)
        elif row:
            self.decide(row, Action.VALUE, self.value_for(row, is_right))

    @once_read
    @rule(which=pick, action=st.sampled_from([Action.DUPLICATE, *tables.DROPPING]))
    def drop(self, which, action):
        if (row := self.field_at(which, "amount")) is None:
            return
        key = self.key_of(row)
        twins = [other for other in self.model.scans if other != key and cheque_of(other) == cheque_of(key)]
        know_each_other = cheque_of(key) not in self.model.retyped and self.model.scan(key).has_identity
        has_twin = know_each_other and any(self.model.scan(twin).has_identity for twin in twins)
        was_counted = key in self.exported_scans()
        if self.decide(row, action) and action is Action.DUPLICATE and has_twin and was_counted:
            self.look()
            has_failed = any(page.state != "done" for page in self.model.pages.values())
            is_left = cheque_of(key) in map(cheque_of, self.exported_scans())
            assert is_left or has_failed, "dropping a duplicate left its cheque counted nowhere"

    @precondition(lambda self: any(row.correction_id for row in self.fields))
    @rule(which=pick)
    def undo(self, which):
        if decided := [row for row in self.fields if row.correction_id and row.field in ("amount", "date", "number")]:
            self.decide(decided[which % len(decided)], Action.UNDO)

    @once_read
    @rule(
        which=pick, name=st.sampled_from(["amount", "number"]), action=st.sampled_from([Action.VALUE, *tables.DROPPING])
    )
    def slip_and_undo(self, which, name, action):
        row, before = self.field_at(which, name), self.export
        if row is None or row.correction == action != Action.VALUE:
            return
        if self.decide(row, action, self.value_for(row, False) if action is Action.VALUE else None):
            self.look()
            assert self.decide(next(now for now in self.fields if now.field_id == row.field_id), Action.UNDO)
            self.look()
            assert self.export == before, "an undo did not restore what was"

    @once_read
    @rule(batch=batches, pipeline=st.sampled_from([None, "plain", "coded"]), how=st.none() | readings)
    def reprocess(self, batch, pipeline, how):
        was_idle, before = all(page.state != "pending" for page in self.pages.values()), self.export
        # A page that was never read may turn out to have had some paper first.
        is_first_reading = any(page.batch == batch and not page.was_read for page in self.model.pages.values())
        has_failed = any(page.state == "failed" for page in self.model.pages.values())
        changes = {"pipeline_version": self.stage.versions[pipeline]} if pipeline else {}
        with self.database.write(exclusive=True) as connection:
            requeue(connection, Filters(batch=batch), only_failed=False, changes=changes, pipeline=pipeline)
        self.look()
        for key, page in self.model.pages.items():
            page.state = self.pages[key].state
        if how:
            self.read_waiting(how)
            self.look()
        is_divided = any(scan.moved_to for scan in self.model.scans.values())
        if was_idle and not is_first_reading and not (is_divided and has_failed):
            others = [{k: row for k, row in rows.items() if row.batch != batch} for rows in (before, self.export)]
            assert is_divided or others[0] == others[1], "reprocessing one batch changed another"
            assert all(others[1].get(k) == row for k, row in others[0].items()), "it changed an item of another batch"
        self.did("reprocess")

    @precondition(lambda self: self.export)
    @rule(which=pick, batch=batches, whole_page=st.booleans())
    def move(self, which, batch, whole_page):
        document, number, item = place = sorted(self.export)[which % len(self.export)]
        with self.database.write(exclusive=True) as connection:
            move_to_batch(
                connection, Filters(documents=[document], page=number, item=None if whole_page else item), batch
            )
        page = self.model.pages[document, number]
        own = {self.key_of(row): row.item for row in self.fields if (row.document_id, row.page) == place[:2]}
        is_elsewhere, before = self.export[place].batch != batch, deepcopy((page, self.model.scans))
        for key in (key for key in own if whole_page or own[key] == item):
            scan = self.model.scan(key)
            scan.moved_to = scan.moved_to if (scan.moved_to or page.batch) == batch else batch
        if whole_page or (is_elsewhere and all(self.model.scan(key).moved_to not in (None, page.batch) for key in own)):
            left, order = page.batch, self.model.tick()
            for copy in self.model.pages.values():
                if (copy.picture, copy.batch) == (page.picture, left) and copy.was_read:
                    copy.batch, copy.order = batch, copy.order if left else order
        has_moved = page != before[0] or any(self.model.scan(key) != before[1].get(key) for key in own)
        for key in own:
            if has_moved and self.model.scan(key).moved_to == page.batch == batch:
                self.model.scan(key).moved_to = None
        self.did("move")

    @now_and_then
    @rule(batch=batches)
    def rename_and_rename_back(self, batch):
        if any(page.batch == batch for page in self.pages.values()):
            before = self.export
            with self.database.write(exclusive=True) as connection:
                rename_batch(connection, batch, "other")
            self.look()
            self.follow()
            assert self.export == {k: r._replace(batch="other") if r.batch == batch else r for k, r in before.items()}
            with self.database.write(exclusive=True) as connection:
                rename_batch(connection, "other", batch)
            self.did("rename")

    @precondition(lambda self: len(self.model.pages) > 3)
    @rule(which=pick)
    def purge(self, which):
        waiting = {document for (document, _), page in self.model.pages.items() if page.state == "pending"}
        if documents := sorted({document for document, _ in self.model.pages} - waiting):
            document = documents[which % len(documents)]
            # Less than nothing, so that the clock's resolution plays no part.
            done = purge(self.stage.settings, self.database, timedelta(-1), Filters(documents=[document]), whole=True)
            assert done.documents == 1
            self.model.purge(document)
            self.did("purge")

    @now_and_then
    @rule()
    def back_up_or_restore(self):
        if self.backup is None:
            self.backup = self.stage.dump(), deepcopy(self.model), self.cursor
            self.did("backup")
            return
        (dumped, self.model, cursor), self.backup = self.backup, None
        self.stage.load(dumped)
        for batch in ("monday", "tuesday", "friday")[: 3 * (cursor != self.cursor)]:
            self.deliver(len(self.fields), True, batch)  # work goes on, and gives the lost places to other changes
            self.read_waiting("right")
        changes_after(self.database, None)
        try:
            changes_after(self.database, self.cursor)
        except UsageError:
            assert cursor != self.cursor, "a cursor from before the backup was refused"
            self.cursor, self.copy = None, {}
        else:
            assert cursor == self.cursor, "a cursor from the lost future was taken"
        self.did("restore")

    @invariant()
    def the_books_are_right(self):
        self.look()
        with self.database.read() as connection:
            assert list(find_violations(connection)) == []
        self.follow()
        self.hold_against_the_model()
        self.step += 1
        self.did("all")

    def follow(self):
        """As the recipe in the manual does."""
        if found := changes_after(self.database, self.cursor):
            self.cursor = found[-1].cursor
            changed = {(change.document, change.page) for change in found}
            with self.database.read() as connection:
                fetched = as_rows(find_items(connection, Filters(documents=sorted({d for d, _ in changed}))))
            self.copy = {key: row for key, row in self.copy.items() if key[:2] not in changed}
            self.copy |= {key: row for key, row in fetched.items() if key[:2] in changed}
        assert self.copy == self.export, "a program that follows the feed has another export"

    def exported_scans(self):
        keys = {(row.document_id, row.page, row.item): self.key_of(row) for row in self.fields}
        assert len({keys[place] for place in self.export}) == len(self.export), "a scan is exported twice"
        return {keys[place]: (place[:2], row) for place, row in self.export.items()}

    def hold_against_the_model(self):
        model, exported = self.model, self.exported_scans()
        assert {key: (p.state, p.batch) for key, p in model.pages.items()} == {
            key: (p.state, p.batch) for key, p in self.pages.items() if p[-1]
        }
        assert sorted(page.batch for page in self.pages.values() if not page[-1]) == sorted(model.refused_in)
        for picture in range(len(PICTURES)):
            counted = model.counted_page(picture)
            page = model.pages.get(counted)
            for key in ((picture, place) for place in range(len(PICTURES[picture]))):
                if key in exported:
                    assert exported[key][0] == counted and page.read, "another page is counted than the model's"
                    self.hold_row_against_the_model(key, exported[key][1], page)
                elif page and page.read and model.drop_of(key)[1] is None:
                    is_due = key[1] in page.read or any(model.scan(key).answers.values()) or model.scan(key).was_added
                    assert not is_due, "an item is missing, and nobody dropped it"
                    model.scan(key).has_identity = False
        for cheque in AMOUNTS.keys() - model.retyped:
            added = [key for key, (_, row) in exported.items() if cheque_of(key) == cheque and row.values["amount"]]
            unasked = [key for key in added if model.scan(key).has_identity and not model.was_kept(key)]
            assert len(unasked) <= 1, "two scans of one cheque count, and nobody said so"

    def hold_row_against_the_model(self, key, row, page):
        scan, drop = self.model.scan(key), self.model.drop_of(key)[1]
        assert row.batch == (scan.moved_to or page.batch), "an item is in another batch than the model's"
        assert drop in (None, "duplicate"), "a void item is exported"
        amount = row.values["amount"]
        scan.was_added |= amount is not None
        assert not (drop and amount) or self.model.was_kept(key), "a duplicate came back unasked"
        for name, answers in scan.answers.items():
            if answers and name in row.values:
                is_held = row.values[name] is None and row.state == "review"
                assert is_held or row.values[name] == answers[-1][1], "a person's answer was overruled"
        if answers := scan.answers.get("amount"):
            assert (answers[-1][1] is None) == ("unreadable" in (row.warning or "")), "an unreadable amount is hidden"
        else:
            assert amount in (None, page.read.get(key[1])), "an amount counts that the reading does not give"
