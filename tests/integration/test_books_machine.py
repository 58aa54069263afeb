"""Random sequences of steps keep the books right, and the state machine would notice if they did not.

A long run: BOOKS_STEPS=100000 BOOKS_SEED=1 pytest -s tests/integration/test_books_machine.py -k random
With BOOKS_STEPS set, `-k planted` tries every planted fault, and not only the first few.
"""

import os

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from tests.books_machine import Books
from tests.books_stage import Stage
from tests.planted_faults import FAULTS

STEPS = int(os.environ.get("BOOKS_STEPS", 300))
SEED = int(os.environ.get("BOOKS_SEED", 0))
_RUNS_A_ROUND, _STEPS_A_RUN = 6, 50
_STEPS_TO_CATCH, _PLANTED_IN_CI = 5000, 3


def run(stage, steps):
    """In rounds, each with its own seed. A failure is not shrunk, as that takes minutes."""
    rounds = 0
    options = settings(
        max_examples=_RUNS_A_ROUND,
        stateful_step_count=_STEPS_A_RUN,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
        report_multiple_bugs=False,
    )
    while stage.steps["all"] < steps:
        run_state_machine_as_test(seed(f"{SEED}/{rounds}")(lambda: Books(stage)), settings=options)
        rounds += 1
    return stage.steps


@pytest.mark.usefixtures("each_database")
def test_random_steps_keep_the_books_right(site):
    steps = run(Stage(site), STEPS)
    print({str(name): count for name, count in steps.items()})
    assert all(steps[kind] for kind in ("send", "value", "duplicate", "undo", "move", "reprocess", "purge", "restore"))


@pytest.mark.parametrize("fault", FAULTS if "BOOKS_STEPS" in os.environ else list(FAULTS)[:_PLANTED_IN_CI])
def test_a_planted_fault_is_caught(site, monkeypatch, fault):
    stage = Stage(site)
    monkeypatch.setattr(*FAULTS[fault])
    with pytest.raises(AssertionError) as caught:
        run(stage, _STEPS_TO_CATCH)
    print(f"{fault}: after {stage.steps['all']} steps, {str(caught.value).splitlines()[0][:150]}")
