"""Keeping reviewers out of each other's way. It only spares double work: the database refuses a silent overwrite."""

import threading
import time
from collections.abc import Callable, Sequence

_HOLD_SECONDS = 120


class Handouts:
    """Remembers which browser was last given which field."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._held: dict[int, tuple[str, float]] = {}
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._held)

    def take(self, browser: str, waiting: Sequence[int], count: int) -> list[int]:
        """Return the first fields that nobody else holds. When those run out, the others' follow, last first."""
        with self._lock:
            moment = self._clock()
            self._held = {field: hold for field, hold in self._held.items() if hold[1] > moment}
            others = {field for field, (holder, _) in self._held.items() if holder != browser}
            free = [field for field in waiting if field not in others][:count]
            self._held |= dict.fromkeys(free, (browser, moment + _HOLD_SECONDS))
        return [*free, *(field for field in reversed(waiting) if field in others)][:count]
