"""The classic page chain, as a segmenter that any classifiers can follow."""

from dataclasses import dataclass

import numpy as np

from hdr_worker.classic.chain import segment
from hdr_worker.pipeline_files.classic_options import ClassicOptions
from hdr_worker.recognition.imaging.frame import Frame, Region
from hdr_worker.recognition.networks.detections import Detections, View
from hdr_worker.recognition.networks.symbols import CLASSES, DIGITS


@dataclass(frozen=True)
class ClassicSegmenter:
    options: ClassicOptions

    def rows(
        self, frame: Frame, region: Region, digit_height: float | None, core: Region | None = None
    ) -> list[Detections]:
        ink, numbers = segment(frame.cut(region, 1, 1), self.options)
        view = View(ink, np.array(region[:2] * 2, np.float32), np.ones(4, np.float32))
        any_digit = (np.arange(CLASSES) < DIGITS) / np.float32(DIGITS)
        return [
            Detections(
                np.array(boxes, np.float32) + view.origin,
                np.ones(len(boxes), np.float32),
                np.tile(any_digit, (len(boxes), 1)),
                np.zeros(len(boxes), np.intp),
                (view,),
            )
            for boxes in numbers
        ]
