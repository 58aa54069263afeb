"""The two networks: the detector, which sees a whole region, and the BP classifier, which sees one crop."""

import torch
from torch import Tensor, nn

from hdr_worker.recognition.networks.symbols import CHANNELS, HEAT, NOT_A_DIGIT

FEATURES = 128


def layer(inputs: int, outputs: int, size: int = 3, stride: int = 1, reach: int = 1) -> nn.Sequential:
    """Convolution, normalization and ReLU. `reach` spreads the kernel along the line of writing."""
    padding = (size // 2, size // 2 * reach)
    convolution = nn.Conv2d(inputs, outputs, size, stride, padding, dilation=(1, reach), bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class Residual(nn.Module):
    def __init__(self, width: int, reach: int = 1) -> None:
        super().__init__()
        self.layer = layer(width, width, reach=reach)

    def forward(self, x: Tensor) -> Tensor:
        return torch.add(x, self.layer(x))


class DetectorNetwork(nn.Module):
    """(n, 1, h, w) ink, with sides that are multiples of 16, to (n, CHANNELS, h / 4, w / 4) maps."""

    def __init__(self) -> None:
        super().__init__()
        self.strokes = nn.Sequential(layer(1, 16, 5, 2), layer(16, 32, stride=2), Residual(32))
        self.shapes = nn.Sequential(layer(32, 80, stride=2), Residual(80), Residual(80))
        self.context = nn.Sequential(
            layer(80, 96, stride=2), Residual(96), Residual(96, reach=2), Residual(96), layer(96, 80, 1)
        )
        self.shapes_in_context = nn.Sequential(Residual(80), layer(80, 48, 1))
        self.enlarge_context: nn.Module = nn.Upsample(scale_factor=2)
        self.enlarge_shapes: nn.Module = nn.Upsample(scale_factor=2)
        self.detail = layer(32, 48, 1)
        self.merge = layer(48, 32)
        self.head = nn.Conv2d(32 + 48, CHANNELS, 1)
        with torch.no_grad():
            self.head.weight *= 0.2
            self.head.get_parameter("bias")[HEAT] = -4  # nearly every cell is background

    def forward(self, ink: Tensor) -> Tensor:
        strokes = self.strokes(ink)
        shapes = self.shapes(strokes)
        shapes = self.shapes_in_context(shapes + self.enlarge_context(self.context(shapes)))
        fine = self.enlarge_shapes(shapes) + self.detail(strokes)
        maps: Tensor = self.head(torch.cat([self.merge(fine), fine], dim=1))
        return maps


class CropNetwork(nn.Module):
    """(n, 1, 32, 32) crops to (n, 11) logits and the (n, FEATURES) last hidden layer, on which kNN works."""

    def __init__(self) -> None:
        super().__init__()
        self.body = nn.Sequential(
            layer(1, 32, 5, 2), layer(32, 32), layer(32, 64, stride=2), Residual(64), Residual(64),
            layer(64, 96, stride=2), Residual(96),
            nn.Flatten(), nn.Linear(96 * 4 * 4, FEATURES, bias=False), nn.BatchNorm1d(FEATURES), nn.ReLU(),
        )  # fmt: skip
        self.head = nn.Linear(FEATURES, NOT_A_DIGIT + 1)

    def forward(self, crops: Tensor) -> tuple[Tensor, Tensor]:
        features = self.body(crops)
        return self.head(features), features
