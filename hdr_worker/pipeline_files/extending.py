"""`extends`: lay what one pipeline file says over what the file that it starts from says."""

from difflib import get_close_matches
from pathlib import Path
from typing import Any

from hdr_worker.errors import UsageError

Content = dict[str, Any]
"""A file's TOML, not yet validated."""

_NAMED_LISTS = ("field", "table", "column")
_FILE_KEYS = ("reference", "values")
_NEARLY = 0.8


def extended(base: Content, folder: Path, own: Content) -> Content:
    """Return `own` laid over `base`, whose file names are relative to `folder`. The name is not inherited."""
    inherited = {key: value for key, value in _moved(base, folder).items() if key != "name"}
    _refuse_misspelt_names(inherited.get("field"), own.get("field"))
    return _merged(inherited, own)


def _moved(table: Content, folder: Path) -> Content:
    moved = dict(table)
    for key, value in table.items():
        if isinstance(value, str) and key in _FILE_KEYS:
            moved[key] = (folder / value).as_posix()
        elif key == "language":
            names = value if isinstance(value, list) else [value]
            moved[key] = [(folder / one).as_posix() if str(one).lower().endswith(".toml") else one for one in names]
        elif key in _NAMED_LISTS and _are_tables(value):
            moved[key] = [_moved(entry, folder) for entry in value]
    return moved


def _merged(base: Content, own: Content) -> Content:
    merged = base | own
    for key in base.keys() & own.keys():
        if isinstance(base[key], dict) and isinstance(own[key], dict):
            merged[key] = base[key] | own[key]
        elif key in _NAMED_LISTS and _are_tables(base[key], own[key]):
            merged[key] = _by_name(base[key], own[key])
        elif key == "check" and _are_tables(base[key], own[key]):
            merged[key] = base[key] + [check for check in own[key] if check not in base[key]]
    return merged


def _by_name(base: list[Content], own: list[Content]) -> list[Content]:
    """An entry is merged once only, so that a name given twice is still reported."""
    merged, unmerged = list(base), [entry.get("name") for entry in base]
    for entry in own:
        if (name := entry.get("name")) is not None and name in unmerged:
            place = unmerged.index(name)
            merged[place], unmerged[place] = _merged(base[place], entry), None
        else:
            merged.append(entry)
    return merged


def _refuse_misspelt_names(base: Any, own: Any) -> None:
    """Otherwise a rule meant for "amount" would quietly make a new field "ammount" of the whole page."""
    if not _are_tables(base, own):
        return
    names = [str(entry.get("name")) for entry in base]
    for entry in own:
        name, is_placed = str(entry.get("name")), "box" in entry or "find" in entry
        if name not in names and not is_placed and (near := get_close_matches(name.lower(), names, 1, _NEARLY)):
            raise UsageError(f'field "{name}" is new, and has no box or find. Did you mean "{near[0]}"?')


def _are_tables(*values: Any) -> bool:
    return all(isinstance(value, list) and all(isinstance(entry, dict) for entry in value) for value in values)
