"""Finding an item, or the field that a person answered, in another reading of the same paper."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from hdr_worker.pipeline_files.schema import Pipeline
from hdr_worker.recognition.results import Box
from hdr_worker.store.books.records import Field, Seen

_SAME_INK = 0.3  # shared area over joint area; a digit more or less at either end leaves more than this
_SAME_SIZE = 0.6  # a field of another name must hold much the same writing, and not a part of it


class Place(NamedTuple):
    sure: Field | None
    possible: Sequence[Field] = ()


def match_items(olds: Mapping[int, Sequence[Field]], news: Mapping[int, Sequence[Field]]) -> dict[int, int]:
    """Return the key in `news` of each of `olds` that can be told by its place: one more found renumbers the others."""
    shared: Counter[tuple[int, int]] = Counter()
    named = defaultdict(list)
    for new_key, new_fields in news.items():
        for new in new_fields:
            named[new.name].append((new_key, new))
    everything = [entry for entries in named.values() for entry in entries]
    for old_key, old_fields in olds.items():
        for old in old_fields:
            near = [(key, new) for key, new in named.get(old.name, ()) if _overlap(old.box, new.box) > _SAME_INK]
            # Comparing all with all is left to fields that have no namesake, as a table has thousands that do.
            for new_key, new in near or (() if old.name in named else everything):
                if _overlap(old.box, new.box) > _SAME_INK:
                    shared[old_key, new_key] += round(100 * _overlap(old.box, new.box))
    matched: dict[int, int] = {}
    for (old_key, new_key), _ in shared.most_common():
        if old_key not in matched and new_key not in matched.values():
            matched[old_key] = new_key
    return matched


def are_unlike(old: Sequence[Field], new: Sequence[Field]) -> bool:
    """Whether two readings that each found one item found different ones: other values, on other ink."""
    named = {field.name: field for field in new if field.value}
    compared = [field for field in old if field.value and field.name in named]
    if len(compared) < 2 or any(field.value == named[field.name].value for field in compared):
        return False
    return not any(_overlap(field.box, other.box) for field in compared for other in named.values())


class ItemFields:
    """The fields of one item in one reading."""

    def __init__(self, fields: Sequence[Field], pipeline: Pipeline, pipeline_version: str | None) -> None:
        self._fields, self._version = fields, pipeline_version
        self._named = {field.name: field for field in fields}
        self._numbered = {spec.name for spec in pipeline.fields if spec.find == "all"}

    def place_of(self, seen: Seen, its_pipeline: Pipeline) -> Place:
        if stem(seen.name) in self._numbered:
            # One more number found on the page renames all that follow it, so these are known by their place.
            touched = self._touching(seen.box)
            if touched and _overlap(seen.box, touched[0].box) > _SAME_INK:
                return Place(touched[0])
            return Place(None, [field for field in touched if _nested(seen.box, field.box)])
        if (namesake := self._named.get(seen.name)) is not None:
            if seen.pipeline_version == self._version or _overlap(seen.box, namesake.box) > _SAME_INK:
                return Place(namesake)
            rivals = [field for field in self._touching(seen.box) if _overlap(seen.box, field.box) > _SAME_INK]
            return Place(None, [namesake, rivals[0]]) if rivals else Place(namesake)
        old_names = {spec.name for spec in its_pipeline.fields}
        renamed = [field for field in self._touching(seen.box) if field.name not in old_names]
        if renamed and renamed[0].text and _overlap(seen.box, renamed[0].box) > _SAME_SIZE:
            return Place(renamed[0])
        return Place(None, [f for f in renamed if _nested(seen.box, f.box) or _overlap(seen.box, f.box) > _SAME_INK])

    def _touching(self, box: Box) -> list[Field]:
        """The closest comes first."""
        touched = (field for field in self._fields if _overlap(box, field.box) > 0)
        return sorted(touched, key=lambda field: -_overlap(box, field.box))


def stem(name: str) -> str:
    return name.rpartition("_")[0]


def _area(left: int, top: int, right: int, bottom: int) -> int:
    return max(0, right - left) * max(0, bottom - top)


def _shared_area(one: Box, other: Box) -> int:
    return _area(max(one[0], other[0]), max(one[1], other[1]), min(one[2], other[2]), min(one[3], other[3]))


def _overlap(one: Box, other: Box) -> float:
    shared = _shared_area(one, other)
    return shared and shared / (_area(*one) + _area(*other) - shared)


def _nested(one: Box, other: Box) -> bool:
    """Whether most of one lies in the other, as when a number is now read in two parts."""
    return 2 * _shared_area(one, other) > min(_area(*one), _area(*other))
