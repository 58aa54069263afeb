"""`hdr evaluate`: accuracy and review rate on the user's own labelled scans."""

import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hdr_worker.cli import options
from hdr_worker.cli.output.terminal import say
from hdr_worker.errors import UsageError

if TYPE_CHECKING:
    from hdr_worker.training.evaluation.figures import Summary


def evaluate(
    labels: Annotated[Path, typer.Argument(metavar="LABELS.csv", help="The scans and their right values.")],
    pipeline: options.PipelineOption = options.DEFAULT_PIPELINE,
    policy: options.PolicyOption = options.DEFAULT_POLICY,
    classifier: options.ClassifierOption = None,
    model: options.ModelOption = None,
    error_rate: Annotated[
        float, typer.Option("--error-rate", metavar="SHARE", help="Suggest a threshold for this error rate.")
    ] = 0.01,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="The report.  [default: evaluation.html; none with --json]"),
    ] = None,
    as_json: options.JsonOption = False,
) -> None:
    """Measure accuracy and review rate on your own labelled scans."""
    from rich.console import Console
    from rich.progress import track

    from hdr_worker.model_folder import model_version
    from hdr_worker.recognition.model import load_model
    from hdr_worker.settings import load_settings
    from hdr_worker.store.model_cache import choose_model_folder
    from hdr_worker.training.evaluation.figures import by_column, summarize
    from hdr_worker.training.evaluation.marking import Marker
    from hdr_worker.training.evaluation.report import write_report
    from hdr_worker.training.labels import load_labels
    from hdr_worker.training.reports.page import check_destination

    if not 0 <= error_rate < 1:
        raise UsageError(f"--error-rate {error_rate:g} is not a share below 1. For 1%, write 0.01.")
    scans = load_labels(labels, pipeline)
    used = ", ".join(dict.fromkeys(scan.pipeline for scan in scans))
    files = {Path(name).resolve() for name in {pipeline, *(scan.pipeline for scan in scans)}}
    if pipeline != options.DEFAULT_PIPELINE and len(files) > 1:
        say(f"The column pipeline of {labels} overrides --pipeline. Measuring with {used}.")
    if report := report or (None if as_json else Path("evaluation.html")):
        check_destination(report)
    settings = load_settings()
    loaded = load_model(choose_model_folder(settings, model), settings.line_model)
    marker = Marker(loaded, policy, classifier)
    progress = track(scans, "Reading", console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty())
    marks = [mark for scan in progress for mark in marker.mark(scan)]
    failures = dict.fromkeys(mark.error for mark in marks if mark.error)
    for failure in failures:
        say(f"{failure} Its labels count as wrong.")

    summaries = [summarize(name, column, error_rate) for name, column in by_column(marks).items()]
    if as_json:
        print("\n".join(json.dumps(asdict(summary)) for summary in summaries))
    else:
        _print_summaries(summaries, error_rate)
    if report:
        facts = {
            "Labels": str(labels),
            "Pages": f"{len(scans):,}",
            "Pipeline": used,
            "Model": model_version(loaded.networks.folder),
        }
        write_report(report, marks, summaries, error_rate, {**facts, "Policy": classifier or policy})
        say(f"Wrote {report}")
    raise typer.Exit(1 if failures else 0)


def _print_summaries(summaries: list["Summary"], error_rate: float) -> None:
    from hdr_worker.cli.output.columns import print_columns
    from hdr_worker.training.reports.page import percent

    def share(part: int, whole: int) -> str:
        return f"{part} ({part / whole:.1%})" if whole else "-"

    rows = [["field", "labels", "right", "digit errors", "accepted", "of those wrong"]]
    for one in summaries:
        right, accepted = share(one.right, one.labels), share(one.accepted, one.labels)
        wrong = share(one.wrong_accepted, one.accepted)
        rows.append([one.field, str(one.labels), right, percent(one.digit_error_rate), accepted, wrong])
    print_columns(rows)
    print(f"\nFor at most {error_rate * 100:g}% wrong among the accepted, on these scans:")
    rows = [["field", "threshold", "would accept", "true error up to"]]
    for one in summaries:
        if cut := one.suggested:
            rows.append([one.field, str(cut.threshold), share(cut.accepted, one.labels), percent(cut.error_bound)])
        else:
            rows.append([one.field, "none", "-", "-"])
    print_columns(rows)
