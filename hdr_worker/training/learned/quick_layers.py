"""Layers that compute the same as trained ones, in forms that ONNX Runtime's 8-bit kernels run faster.

Those kernels keep the channels last, so a permutation to that order and back costs nothing once exported.
"""

import copy

import torch
from torch import Tensor, nn
from torch.nn.utils.fusion import fuse_conv_bn_eval

from hdr_worker.training.learned.networks import DetectorNetwork

_RUN = 4


class _Stem(nn.Module):
    """The first layer, on runs of four pixels taken as channels: the quick kernel needs at least four."""

    def __init__(self, layer: nn.Module) -> None:
        super().__init__()
        convolution, normalization, _ = layer.children()
        assert isinstance(convolution, nn.Conv2d) and isinstance(normalization, nn.BatchNorm2d)
        fused = fuse_conv_bn_eval(convolution, normalization)
        assert fused.bias is not None
        self.width = len(fused.weight)
        # One step gives two neighbouring outputs, from three runs.
        spread = torch.cat([nn.functional.pad(fused.weight[:, 0], (start, 7 - start)) for start in (2, 4)])
        self.convolution = nn.Conv2d(_RUN, 2 * self.width, (5, 3), (2, 1), (2, 1))
        self.convolution.weight = nn.Parameter(spread.reshape(-1, 5, 3, _RUN).permute(0, 3, 1, 2).contiguous())
        self.convolution.bias = nn.Parameter(fused.bias.repeat(2))

    def forward(self, ink: Tensor) -> Tensor:
        count, rows = ink.shape[0], ink.shape[2]
        pairs = torch.relu(self.convolution(ink.reshape(count, rows, -1, _RUN).permute(0, 3, 1, 2)))
        return pairs.permute(0, 2, 3, 1).reshape(count, rows // 2, -1, self.width).permute(0, 3, 1, 2)


class _Doubling(nn.Module):
    """Enlarge by copying whole pixels and rows, where Resize goes value by value."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.width = width

    def forward(self, x: Tensor) -> Tensor:
        pixels = x.permute(0, 2, 3, 1)
        wide = torch.cat([pixels, pixels], dim=3)
        return torch.cat([wide, wide], dim=2).reshape(1, 2 * x.shape[2], -1, self.width).permute(0, 3, 1, 2)


def quick_detector(trained: DetectorNetwork) -> DetectorNetwork:
    """Return a copy for export, which reads one image at a time."""
    detector = copy.deepcopy(trained).eval()
    detector.strokes[0] = _Stem(detector.strokes[0])
    detector.enlarge_context, detector.enlarge_shapes = _Doubling(80), _Doubling(48)
    return detector
