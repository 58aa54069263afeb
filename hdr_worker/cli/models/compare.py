"""`hdr compare`: train and test the classic methods, beside the shipped classifiers."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hdr_worker.cli.models import method_options as classic
from hdr_worker.cli.options import JsonOption
from hdr_worker.cli.output.terminal import say

if TYPE_CHECKING:
    from hdr_worker.training.classic.comparison import Trial


@classic.with_settings
def compare(
    settings: dict[str, Any],
    mnist: classic.MnistOption = None,
    images: classic.ImagesOption = None,
    methods: classic.MethodsOption = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also vary the settings, and write a report with plots.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Train and test the classic methods on this machine.

    Without --method: every named method, then the default model's classifiers, shipped-bp and shipped-knn.
    """
    from hdr_worker.training.classic.comparison import SHIPPED_METHODS, try_method, try_shipped
    from hdr_worker.training.classic.methods import NAMED_METHODS, find_recipes
    from hdr_worker.training.classic.report import write_report
    from hdr_worker.training.digit_sets import load_digit_set
    from hdr_worker.training.reports.page import check_destination

    names = list(dict.fromkeys(methods or [*NAMED_METHODS, *SHIPPED_METHODS]))
    recipes = {one.name: one for one in find_recipes([n for n in names if n not in SHIPPED_METHODS], settings)}
    digits = load_digit_set(mnist, images)
    if report:
        check_destination(report)
    trials = []
    for number, name in enumerate(names, start=1):
        say(f"{name} ({number} of {len(names)})")
        trials.append(try_method(recipes[name], digits) if name in recipes else try_shipped(name, digits.test))
        if as_json:
            print(json.dumps(trials[-1].to_dict()), flush=True)
    if not as_json:
        _print_trials(trials)
    if report:
        write_report(report, trials, digits, say)
        say(f"Wrote {report}")
    elif not as_json:
        say("For plots and confusion matrices, add --report comparison.html")


def _print_trials(trials: list["Trial"]) -> None:
    from hdr_worker.cli.output.columns import print_columns
    from hdr_worker.training.reports.page import percent

    rows = [["method", "right", *"0123456789", "digits/s", "size", "training"]]
    for trial in trials:
        per_digit = [percent(share).rstrip("%") for share in trial.per_digit]
        speed, size = f"{trial.digits_per_second:,.0f}", f"{trial.model_bytes / 1000:,.0f} kB"
        training = "-" if trial.training_seconds is None else f"{trial.training_seconds:.1f} s"
        rows.append([trial.name, percent(trial.accuracy, 2), *per_digit, speed, size, training])
    print_columns(rows)
