"""Faults that the state machine must catch. Each replaces one function of the store."""

from types import SimpleNamespace

from hdr_worker.store import changes
from hdr_worker.store.books import corrections, deriving, linking, log, moving, pairs, papers, readings
from hdr_worker.store.queue import leases
from hdr_worker.store.reports import totals
from hdr_worker.store.tables import Action
from tests import books_machine


def _nothing(*_, **__):
    return None


def _silent_about(kind):
    record = changes.record_for_page
    return lambda connection, told, page_id: told == kind or record(connection, told, page_id)


def _only_in_their_own_reading(lay):
    def laid(paper, page, fields, answers):
        return lay(paper, page, fields, [one for one in answers if one.field_id in {read.id for read in fields}])

    return laid


def _except_void(drop):
    return lambda self, item_id: (found := drop(self, item_id)) and (None if found.action == Action.VOID else found)


FAULTS = {
    "the feed is silent about moves": (changes, "record_for_page", _silent_about(changes.Kind.MOVED)),
    "a cursor has no token": (changes, "secrets", SimpleNamespace(token_hex=lambda _: "0")),
    "a copy is counted too": (readings, "known_paper", _nothing),
    "a failed page stays counted": (books_machine, "fail_page", leases.fail),
    "second scans go unnoticed": (pairs, "open_pairs", lambda *_, **__: set()),
    "a duplicate needs no original": (corrections, "find_original", _nothing),
    "an undo leaves the verdict": (pairs, "take_back", lambda *_, **__: set()),
    "answers end with their reading": (deriving, "lay_answers", _only_in_their_own_reading(deriving.lay_answers)),
    "a void item counts": (log.Log, "drop", _except_void(log.Log.drop)),
    "a lost item vanishes": (linking, "_must_not_vanish", _nothing),
    "a purge takes a copy's answers": (
        papers,
        "_hand_over",
        lambda c, paper, leaving: papers.choose_counted_page(c, paper, leaving),
    ),
    "copies stay behind in a move": (moving, "_with_their_copies", lambda *_: set()),
    "a total leaves out a state": (totals, "COUNTED", ("final",)),
}
