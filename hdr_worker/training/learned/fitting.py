"""The training loop that both networks share, with checkpoints."""

import copy
import time
from collections.abc import Callable
from pathlib import Path

import torch
from torch import Tensor, nn

_CHECKPOINT_EVERY = 250
_MOMENTUM = 0.9


class Progress:
    """Says every half minute how far a long job is."""

    def __init__(self, job: str, steps: int, say: Callable[[str], None]) -> None:
        self.job, self.steps, self._say = job, steps, say
        self._losses: list[float] = []
        self._since: tuple[float, int] | None = None
        self._stopped = False

    def stop(self) -> None:
        """End the job at its next step. Ctrl-C reaches only the main thread."""
        self._stopped = True

    def report(self, step: int, loss: float | None = None) -> None:
        if self._stopped:
            raise KeyboardInterrupt
        self._losses += [] if loss is None else [loss]
        now = time.monotonic()
        then, earlier = self._since = self._since or (now, step)
        if now - then > 30 or step == self.steps:
            left = (self.steps - step) * (now - then) / max(step - earlier, 1) / 60
            mean = f", loss {sum(self._losses) / len(self._losses):.3f}" if self._losses else ""
            self._say(f"{self.job}: {step:,} of {self.steps:,}{mean}, {left:.0f} min left")
            self._losses, self._since = [], (now, step)


def quick_arithmetic() -> torch.autocast:
    """Compute in 16 bits where the processor does so itself; elsewhere that would be slower."""
    return torch.autocast("cpu", torch.bfloat16, enabled=bool(torch.cpu.get_capabilities().get("avx512_bf16")))


def _orthogonal(update: Tensor) -> Tensor:
    """Even out an update's singular values by Newton-Schulz steps, as in Jordan et al.'s Muon.

    On a budget of minutes this reaches a given loss in far fewer steps than Adam alone.
    """
    x = update.reshape(len(update), -1)
    x = x / (x.norm() + 1e-7)
    with quick_arithmetic():
        for _ in range(4):
            gram = x @ x.T
            x = torch.addmm(x, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), x, beta=3.4445)
    return x.float().reshape(update.shape)


def fit(
    network: nn.Module,
    next_loss: Callable[[], Tensor],
    rate: float,
    progress: Progress,
    checkpoint: Path | None = None,
    *,
    keep_statistics: bool = False,
) -> None:
    """Train to the progress's last step, going on from any checkpoint. The network ends as its running mean.

    `keep_statistics` leaves the normalization as it is, for data that is narrower than what the network must read.
    """
    torch.set_flush_denormal(True)
    steps = progress.steps
    network.to(memory_format=torch.channels_last).train(not keep_statistics)  # type: ignore[call-overload]
    inner = [p for name, p in network.named_parameters() if p.ndim > 1 and p.shape[1] > 1 and "head" not in name]
    outer = [p for p in network.parameters() if not any(p is other for other in inner)]
    adam = torch.optim.AdamW(outer, betas=(0.9, 0.98), weight_decay=0)
    velocities = [torch.zeros_like(p) for p in inner]
    mean, done = copy.deepcopy(network.state_dict()), 0
    if checkpoint and checkpoint.exists():
        saved = torch.load(checkpoint, weights_only=True)
        network.load_state_dict(saved["network"])
        adam.load_state_dict(saved["adam"])
        mean, done = saved["mean"], saved["step"]

    for step in range(done + 1, steps + 1):
        now = rate * min(step / 40, 1, 0.02 + 1.6 * (1 - step / steps))
        adam.param_groups[0]["lr"] = now / 5
        network.zero_grad()
        loss = next_loss()
        loss.backward()  # type: ignore[no-untyped-call]
        adam.step()
        with torch.no_grad():
            for weight, velocity in zip(inner, velocities, strict=True):
                assert weight.grad is not None
                velocity.lerp_(weight.grad, 1 - _MOMENTUM)
                weight.mul_(1 - 0.03 * now).sub_(_orthogonal(weight.grad.lerp(velocity, _MOMENTUM)), alpha=now)
            for name, value in network.state_dict().items():
                if value.is_floating_point():
                    mean[name].lerp_(value, max(0.01, 8 / (step + 7)))
        progress.report(step, loss.item())
        if checkpoint and (step % _CHECKPOINT_EVERY == 0 or step == steps):
            partial = checkpoint.with_suffix(".partial")
            torch.save(
                {"network": network.state_dict(), "adam": adam.state_dict(), "mean": mean, "step": step}, partial
            )
            partial.replace(checkpoint)
    network.load_state_dict(mean)
    network.eval()
