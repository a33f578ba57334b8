"""Muon for the hidden layers and Adam for the rest, on one schedule.

Muon orthogonalises each update, and needs about half of Adam's steps on these networks. torch's
own takes neither stacks of matrices nor convolutions.
"""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

HAS_BFLOAT16 = bool(torch.cpu.get_capabilities().get("avx512_bf16"))
"""It halves the time of a step."""

_MOMENTUM = 0.95
_NEWTON_SCHULZ = (3.4445, -4.7750, 2.0315)  # the quintic of Jordan and others, 2024
_WARM_UP = 0.02


class Optimiser:
    """`matrices` have shape (networks, outputs, inputs). Adam's rate is a share of Muon's."""

    def __init__(
        self,
        matrices: Sequence[Tensor],
        others: Sequence[Tensor],
        rate: float,
        decay: float,
        adam_share: float,
    ) -> None:
        self._matrices, self._rate, self._decay = matrices, rate, decay
        self._momenta = [torch.zeros_like(matrix) for matrix in matrices]
        self._adam = torch.optim.Adam(others, betas=(0.9, 0.99), fused=True)
        self._others, self._adam_share = others, adam_share

    def step(self, loss: Tensor, progress: float) -> None:
        """One update. The rate warms up, then falls in a line to zero at `progress` 1."""
        rate = self._rate * min(progress / _WARM_UP + 0.01, 1, (1 - progress) / 0.8)
        self._adam.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_([*self._matrices, *self._others], 2.0)
        self._adam.param_groups[0]["lr"] = rate * self._adam_share
        self._adam.step()
        with torch.no_grad():
            for matrix, momentum in zip(self._matrices, self._momenta, strict=True):
                momentum.lerp_(matrix.grad, 1 - _MOMENTUM)
                update = _orthogonalise(matrix.grad.lerp_(momentum, _MOMENTUM))
                matrix.mul_(1 - rate * self._decay).sub_(update, alpha=rate)
                matrix.grad = None

    def state(self) -> dict[str, Any]:
        return {"momenta": self._momenta, "adam": self._adam.state_dict()}

    def restore(self, state: dict[str, Any]) -> None:
        self._momenta = state["momenta"]
        self._adam.load_state_dict(state["adam"])


def _orthogonalise(update: Tensor) -> Tensor:
    tall = update.shape[1] > update.shape[2]
    x = (update.mT if tall else update).contiguous()
    x = x / (x.norm(dim=(1, 2), keepdim=True) + 1e-12)
    a, b, c = _NEWTON_SCHULZ
    for _ in range(5):
        square = x @ x.mT
        x = torch.baddbmm(x, torch.baddbmm(square, square, square, beta=b, alpha=c), x, beta=a)
    return x.mT if tall else x
