from hdr_worker.intake.stability import Signature, StabilityTracker

SMALL, GROWN, EMPTY = Signature(1, 10, 5), Signature(1, 20, 5), Signature(1, 0, 5)


def test_a_file_is_offered_once_after_each_quiet_period():
    tracker = StabilityTracker(quiet_seconds=1, patience_seconds=100)
    history = [(0, SMALL), (0.9, GROWN), (1.5, GROWN), (2, GROWN), (3, GROWN), (4, SMALL), (5, SMALL)]
    assert [now for now, signature in history if tracker.candidates({"a": signature}, now)] == [2, 5]


def test_a_file_that_was_put_off_comes_again_and_in_the_end_overdue():
    tracker, offers = StabilityTracker(quiet_seconds=1, patience_seconds=100), []
    for now in range(200):
        for candidate in tracker.candidates({"a": SMALL}, now):
            offers.append((now, candidate.overdue))
            tracker.put_off(candidate, now)
    assert 5 < len(offers) < 30
    assert [overdue for _, overdue in offers] == [now >= 100 for now, _ in offers]
    assert offers[-1][1]


def test_an_empty_file_is_never_offered():
    tracker = StabilityTracker(quiet_seconds=1, patience_seconds=100)
    assert [tracker.candidates({"a": EMPTY}, now) for now in (0, 10, 10_000)] == [[], [], []]
