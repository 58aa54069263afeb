"""PyTorch networks to the ONNX files that the reader runs."""

import io
import logging
import warnings
from collections.abc import Iterable
from pathlib import Path

import onnx
import torch
from onnxruntime import quantization
from torch import nn

from hdr_worker.recognition.imaging.ink import Floats


class _Inputs:
    def __init__(self, batches: Iterable[Floats]) -> None:
        self._batches = iter(batches)

    def get_next(self) -> dict[str, Floats] | None:
        return next(({"ink": batch} for batch in self._batches), None)


def export(
    network: nn.Module, path: Path, outputs: list[str], varying: dict[int, str], inputs: Iterable[Floats]
) -> None:
    """Write the network with 8-bit convolutions, which run about half as fast again.

    `varying` names the input's free axes. `inputs` are typical batches, from which the 8-bit ranges are set.
    """
    network.eval().to(memory_format=torch.contiguous_format)  # type: ignore[call-overload]
    exact, inputs = io.BytesIO(), list(inputs)
    with warnings.catch_warnings():
        # The newer exporter needs further packages and records source paths in the file.
        warnings.simplefilter("ignore", DeprecationWarning)
        torch.onnx.export(
            network,
            (torch.zeros(1, inputs[0].shape[1], 32, 32),),
            exact,  # type: ignore[arg-type]
            input_names=["ink"],
            output_names=outputs,
            dynamic_axes=dict.fromkeys(["ink", *outputs], varying),
            opset_version=17,
            dynamo=False,
        )
    graph = onnx.load_from_string(exact.getvalue())
    logging.disable(logging.WARNING)  # it advises a pre-processing step that the exporter has done already
    try:
        quantization.quantize_static(
            graph,
            path,
            _Inputs(inputs),
            op_types_to_quantize=["Conv", "Add", "Relu", "Transpose", "Reshape", "Concat"],
            nodes_to_exclude=[node.name for node in graph.graph.node if "head" in node.name or node.name == "/Concat"],
            per_channel=True,
            reduce_range=True,  # full 8-bit weights overflow on processors without VNNI
            activation_type=quantization.QuantType.QUInt8,
            extra_options={"CalibMovingAverage": True},
        )
    finally:
        logging.disable(logging.NOTSET)
