"""Run a stored network with ONNX Runtime, on one thread."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hdr_worker.errors import UsageError
from hdr_worker.recognition.ink import Floats


class Network:
    def __init__(self, path: Path) -> None:
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        # Inputs change size from call to call; a kept arena would only grow to the largest page ever seen.
        options.enable_cpu_mem_arena = options.enable_mem_pattern = False
        options.log_severity_level = 4
        try:
            self._session = onnxruntime.InferenceSession(path.read_bytes(), options, ["CPUExecutionProvider"])
        except Exception as error:  # ONNX Runtime's errors share no base class.
            cause = " ".join(str(error).split())[:200]
            raise UsageError(f"{path} is missing or damaged ({cause}). Copy or train the model again.") from None

    def run(self, ink: Floats) -> list[Floats]:
        return list(self._session.run(None, {"ink": ink}))


def sigmoid(logits: NDArray[np.floating]) -> Floats:
    return np.asarray(0.5 + 0.5 * np.tanh(logits / 2), np.float32)


def softmax(logits: Floats) -> Floats:
    """Turn each row of (n, classes) into probabilities."""
    powers = np.exp(logits - logits.max(axis=1, keepdims=True))
    return np.asarray(powers / powers.sum(axis=1, keepdims=True), np.float32)
