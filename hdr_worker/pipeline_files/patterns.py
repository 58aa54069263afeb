"""Whether a field's `pattern` can match anything that its format gives."""

import re


def matches_no_digits(pattern: str) -> bool:
    """Return True only where that is proved. It cannot be for syntax that no automaton has."""
    import interegular  # most pipelines have no pattern

    if re.search(r"\(\?<?[=!]", pattern):  # interegular reads lookarounds otherwise than re does
        return False
    try:
        own, digits = (
            interegular.parse_pattern(one).to_fsm() for one in (re.sub(r"^\^|(?<!\\)\$$", "", pattern), "[0-9]+")
        )
    except (interegular.Unsupported, interegular.InvalidSyntax):
        return False
    return bool(own.isdisjoint(digits))
