"""How a language's words make up a whole number, in both directions."""

from functools import lru_cache

from hdr_worker.pipeline_files.languages import Language

Sum = tuple[int, ...]
"""A number so far, as the parts that add up to it, the largest first."""


def then(parts: Sum, word: int, *, is_scale: bool, bare: bool = False) -> Sum | None:
    """Return the parts after one more word, or None if it cannot follow them."""
    if not is_scale:
        return (*parts, word) if _has_room(parts, word) and parts[-1:] != (10,) else None
    larger = tuple(part for part in parts if part >= word)
    scaled = word * (sum(parts[len(larger) :]) or int(bare or not parts))
    return (*larger, scaled) if scaled and _has_room(larger, scaled) else None


def _has_room(parts: Sum, number: int) -> bool:
    return not parts or parts[-1] % 10 ** len(str(number)) == 0


@lru_cache(maxsize=4096)
def spellings(language: Language, value: int) -> list[tuple[int, ...]]:
    """Return the ways to say a whole number, each as the values of its words."""
    if not value:
        return [()]
    numbers = sorted({*language.numbers.values()}, reverse=True)
    first = next((n for n in numbers if n == value or (n < value and _has_room((n,), value - n))), None)
    ways = [(first, *rest) for rest in spellings(language, value - first)] if first else []
    for scale in sorted({*language.scales.values()}):
        count, rest = divmod(value, scale)
        if 0 < count < scale:  # as in `then`: words that were read must be among the spellings of their value
            ways += [(*a, scale, *b) for a in spellings(language, count) for b in spellings(language, rest)]
        if count == 1 and language.bare_scales:
            ways += [(scale, *b) for b in spellings(language, rest)]
    return ways
