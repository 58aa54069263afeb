"""Run a stored network with ONNX Runtime, on one thread."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hdr_worker.errors import UsageError
from hdr_worker.recognition.imaging.ink import Floats

_LARGE = 200_000  # pixels


class Network:
    def __init__(self, path: Path, remedy: str = "Copy or train the model again.") -> None:
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.enable_mem_pattern = False  # it would keep a plan for every size of input
        options.log_severity_level = 4
        # The arena saves a quarter of the time, but left alone it would stay as large as the largest page ever seen.
        self._releasing = onnxruntime.RunOptions()
        self._releasing.add_run_config_entry("memory.enable_memory_arena_shrinkage", "cpu:0")
        try:
            self._session = onnxruntime.InferenceSession(path.read_bytes(), options, ["CPUExecutionProvider"])
        except Exception as error:  # ONNX Runtime's errors share no base class.
            cause = " ".join(str(error).split())[:200]
            raise UsageError(f"{path} is missing or damaged ({cause}). {remedy}") from None
        self._input = self._session.get_inputs()[0].name

    @property
    def metadata(self) -> dict[str, str]:
        return dict(self._session.get_modelmeta().custom_metadata_map)

    @property
    def outputs(self) -> object:
        """The length of the first output's last axis, or its name where that varies."""
        return self._session.get_outputs()[0].shape[-1]

    def run(self, ink: Floats) -> list[Floats]:
        return list(self._session.run(None, {self._input: ink}, self._releasing if ink.size > _LARGE else None))


def sigmoid(logits: NDArray[np.floating]) -> Floats:
    return np.asarray(0.5 + 0.5 * np.tanh(logits / 2), np.float32)


def softmax(logits: Floats) -> Floats:
    """Turn each row of (n, classes) into probabilities."""
    powers = np.exp(logits - logits.max(axis=1, keepdims=True))
    return np.asarray(powers / powers.sum(axis=1, keepdims=True), np.float32)
