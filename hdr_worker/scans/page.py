"""One decoded page."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Page:
    """`width` and `height` are what a viewer shows; boxes are reported in those pixels.

    `pixels` is (rows, columns) grey, or (rows, columns, 3) RGB when colour was asked for. Its pixels
    are square, and it may be smaller than the viewer's page when the caller needs less.
    """

    pixels: NDArray[np.uint8]
    width: int
    height: int
