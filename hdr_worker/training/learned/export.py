"""PyTorch networks to the ONNX files that the reader runs."""

import warnings
from pathlib import Path

import torch
from torch import nn


def export(network: nn.Module, path: Path, outputs: list[str], varying: dict[int, str]) -> None:
    """Write the network with its normalization folded in. `varying` names the input's free axes."""
    network.eval().to(memory_format=torch.contiguous_format)  # type: ignore[call-overload]
    with warnings.catch_warnings():
        # The newer exporter needs further packages and records source paths in the file.
        warnings.simplefilter("ignore", DeprecationWarning)
        torch.onnx.export(
            network,
            (torch.zeros(1, 1, 32, 32),),
            path,
            input_names=["ink"],
            output_names=outputs,
            dynamic_axes=dict.fromkeys(["ink", *outputs], varying),
            opset_version=17,
            dynamo=False,
        )
