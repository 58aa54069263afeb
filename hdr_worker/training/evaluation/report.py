"""The HTML report of an evaluation."""

from collections.abc import Sequence
from pathlib import Path

from PIL import Image

from hdr_worker.errors import InputError
from hdr_worker.scans import open_scan
from hdr_worker.training.evaluation.figures import (
    ALL_FIELDS,
    Summary,
    by_column,
    confusion,
    cuts,
    reliability,
)
from hdr_worker.training.evaluation.marking import Mark
from hdr_worker.training.reports.charts import Axis, Series, plot
from hdr_worker.training.reports.page import data_url, write_page

_WORST = 24
_CROP_SIZE = (560, 240)
_CURVE_POINTS = 300


def write_report(
    path: Path, marks: Sequence[Mark], summaries: Sequence[Summary], wanted_error: float, facts: dict[str, str]
) -> None:
    """`facts` say what was evaluated: the labels file, the model, the policy."""
    wrong = [mark for mark in marks if not mark.right and not mark.error]
    wrong.sort(key=lambda mark: (mark.accepted, mark.confidence), reverse=True)
    write_page(
        path,
        "evaluation.html",
        facts=facts,
        summaries=summaries,
        wanted_error=wanted_error,
        acceptance=_acceptance_plot(marks, wanted_error),
        reliability=_reliability_plot(marks),
        confusion=confusion(marks).tolist(),
        wrong_count=len(wrong),
        worst=[(mark, _crop(mark)) for mark in wrong[:_WORST]],
        failures=list(dict.fromkeys(mark.error for mark in marks if mark.error)),
    )


def _acceptance_plot(marks: Sequence[Mark], wanted_error: float) -> str:
    series = []
    for name, column in by_column(marks).items():
        points = [(cut.accepted / len(column), cut.wrong / cut.accepted) for cut in cuts(column)]
        step = len(points) // _CURVE_POINTS + 1
        series.append(Series(name, points[::-step][::-1], dots=len(points) < 30))
    if accepted := [mark for mark in marks if mark.accepted]:
        today = (len(accepted) / len(marks), sum(not mark.right for mark in accepted) / len(accepted))
        series.append(Series(f"present threshold{f' {ALL_FIELDS}' * (len(series) > 1)}", [today], line=False))
    series.append(Series("wanted", [(0, wanted_error), (1, wanted_error)], guide=True))
    return plot(series, Axis("Fields accepted", percent=True), Axis("Wrong among the accepted", percent=True))


def _reliability_plot(marks: Sequence[Mark]) -> str:
    bands = reliability(marks)
    measured = Series(
        "measured (number of fields)",
        [(confidence, right) for confidence, right, _ in bands],
        notes=[str(count) for *_, count in bands],
    )
    ideal = Series("ideal", [(0, 0), (1, 1)], guide=True)
    return plot([measured, ideal], Axis("Confidence", percent=True), Axis("Fields right", percent=True))


def _crop(mark: Mark) -> str | None:
    """Return the writing with a margin, or the whole page where none was found."""
    try:
        with open_scan(mark.scan.path, mark.scan.path.name) as scan:
            page = scan.page(mark.scan.page, colour=True, longest_side=2000)
    except InputError:
        return None
    image = Image.fromarray(page.pixels)
    if boxes := [field.box for field in mark.fields if field.digits]:
        lefts, tops, rights, bottoms = zip(*boxes, strict=True)
        margin = min(box[3] - box[1] for box in boxes)
        across, down = image.width / page.width, image.height / page.height
        left, right = max(min(lefts) - 2 * margin, 0), min(max(rights) + 2 * margin, page.width)
        top, bottom = max(min(tops) - margin / 2, 0), min(max(bottoms) + margin / 2, page.height)
        if right - left > 1 / across and bottom - top > 1 / down:
            image = image.crop((left * across, top * down, right * across, bottom * down))
    image.thumbnail(_CROP_SIZE)
    return data_url(image)
