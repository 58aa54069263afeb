"""The training loop that both networks share, with checkpoints."""

import copy
from collections.abc import Callable
from pathlib import Path

import torch
from torch import Tensor, nn

_CHECKPOINT_EVERY = 250
_MOMENTUM = 0.9


def _orthogonal(update: Tensor) -> Tensor:
    """Even out an update's singular values by Newton-Schulz steps, as in Jordan et al.'s Muon.

    On a budget of minutes this reaches a given loss in far fewer steps than Adam alone.
    """
    x = update.reshape(len(update), -1)
    x = x / (x.norm() + 1e-7)
    for _ in range(4):
        gram = x @ x.T
        x = torch.addmm(x, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), x, beta=3.4445)
    return x.reshape(update.shape)


def fit(
    network: nn.Module,
    next_loss: Callable[[], Tensor],
    steps: int,
    rate: float,
    report: Callable[[int, float], None],
    checkpoint: Path | None = None,
) -> None:
    """Train for `steps` in all, going on from the checkpoint if there is one. The network ends as its running mean."""
    network.to(memory_format=torch.channels_last).train()  # type: ignore[call-overload]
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
        report(step, loss.item())
        if checkpoint and (step % _CHECKPOINT_EVERY == 0 or step == steps):
            partial = checkpoint.with_suffix(".partial")
            torch.save(
                {"network": network.state_dict(), "adam": adam.state_dict(), "mean": mean, "step": step}, partial
            )
            partial.replace(checkpoint)
    network.load_state_dict(mean)
    network.eval()
