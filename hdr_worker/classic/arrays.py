"""Array types of the classic methods."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Stored = dict[str, NDArray[Any]]
"""What a trained part keeps in its file, by name."""
