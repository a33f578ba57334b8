"""Training a post-filter on what a finished coding model leaves.

The right view's filter reads the left view's correction, so the examples are renewed in rounds.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn import functional

from stereocodec.coefficients.learned.model import CodingModel, build_filter_model
from stereocodec.coefficients.learned.postfilter import (
    INPUTS,
    OUTPUT_SHIFT,
    OUTPUTS,
    Symmetry,
    to_cells,
)
from stereocodec.network.archives import Archive
from stereocodec.network.layers import ONE
from stereocodec.schemes.predictive.efforts import Effort
from stereocodec.schemes.predictive.pair import Models
from stereocodec.schemes.predictive.tuning import Tuning
from training.export import quantise_layer
from training.optimiser import Optimiser
from training.pictures import Scenes, draw_example
from training.recording import QUALITIES, Recorder, encode_example, picture_of

_CROP = 304
_PATCH = 40  # cells
_BATCH = 10
_OUTPUT_SCALE = 0.1  # about the size of a correction, in steps


@dataclass(frozen=True)
class FilterPlan:
    """`depth` convolutions of `width` channels. `pool` is the number of views held."""

    effort: Effort
    width: int
    depth: int
    rounds: int
    pairs: int
    steps: int
    pool: int
    rate: float = 0.012


class Network(nn.Module):
    """Each inner layer adds its input to its output, which export folds into the weights."""

    def __init__(self, width: int, depth: int) -> None:
        super().__init__()
        self.first = nn.Parameter(torch.randn(1, width, 9 * INPUTS) * (9 * INPUTS) ** -0.5)
        self.inner = nn.Parameter(torch.randn(depth - 2, width, 9 * width) * 0.1 * width**-0.5)
        self.last = nn.Parameter(torch.zeros(1, OUTPUTS, 9 * width))
        self.biases = nn.Parameter(torch.zeros(depth - 1, width))
        self.identity = functional.pad(torch.eye(width), (4 * width, 4 * width))

    def layers(self) -> list[tuple[Tensor, Tensor]]:
        first, last = self.first[0], self.last[0] * _OUTPUT_SCALE
        weights = [first, *(self.inner + self.identity), last]
        return list(zip(weights, [*self.biases, torch.zeros(OUTPUTS)], strict=True))

    def forward(self, values: Tensor) -> Tensor:
        for depth, (weights, biases) in enumerate(self.layers()):
            kernel = weights.view(len(weights), 3, 3, -1).permute(0, 3, 1, 2)
            values = functional.conv2d(
                values.relu_() if depth else values, kernel, biases, padding=1
            )
        return values

    @torch.no_grad()
    def export(self) -> dict[str, NDArray[np.integer]]:
        archive: dict[str, NDArray[np.integer]] = {}
        layers = self.layers()
        for depth, (weights, biases) in enumerate(layers):
            gain = 2**OUTPUT_SHIFT if depth == len(layers) - 1 else 1
            rows, offsets = (gain * part.detach().numpy()[None] for part in (weights, biases))
            archive |= quantise_layer(f"filter.{depth}", rows, offsets, bits=9)
        return archive


class FilterTrainer:
    def __init__(
        self, plan: FilterPlan, model: CodingModel, scenes: Scenes, random: np.random.Generator
    ) -> None:
        self.plan, self.model, self.scenes, self.random = plan, model, scenes, random
        self.rounds = plan.rounds
        self.networks = net = Network(plan.width, plan.depth)
        self.optimisers = [
            Optimiser([net.first, net.inner], [net.last, net.biases], plan.rate, 0.05, 0.03)
        ]
        self.pool: deque[tuple[NDArray[np.int16], float]] = deque(maxlen=plan.pool)

    def run_round(self, number: int) -> str:
        self.collect(self.plan.pairs if self.pool else 3 * self.plan.pairs)
        before = after = 0.0
        for step in range(self.plan.steps):
            inputs, targets, weights = self._draw()
            loss = ((self.networks(inputs) - targets).square() * weights).mean()
            self.optimisers[0].step(loss, (number + step / self.plan.steps) / self.rounds)
            before, after = before + (targets.square() * weights).mean().item(), after + loss.item()
        return f"{10 * np.log10(before / after):.3f} dB"

    def finish(self) -> None:
        """A filter has nothing left to fit."""

    def export(self) -> Archive:
        return dict(self.networks.export())

    def collect(self, pairs: int) -> None:
        models = Models(self.model, build_filter_model(self.export()))
        for _ in range(pairs):
            example = draw_example(self.scenes, _CROP, self.random)
            quality = self.random.triangular(QUALITIES[0] - 8, 40, QUALITIES[1] + 8)
            recorder, picture = Recorder(), picture_of(example)
            encoded = encode_example(example, quality, self.plan.effort, models, recorder)
            tuning = Tuning.read(encoded.sections, picture)
            for evidence, view in zip(
                recorder.evidence, (example.left, example.right), strict=False
            ):
                error = evidence.to_steps(tuning.to_channels(view, picture) - evidence.planes)
                rows, columns = map(range, evidence.cells)
                targets = np.zeros((OUTPUTS, len(rows), len(columns)), np.int32)
                targets[: 4 * len(error)] = to_cells(error, rows, columns).reshape(
                    -1, *evidence.cells
                )
                cells = np.concatenate([evidence.inputs(rows, columns), targets]).transpose(1, 2, 0)
                # A gain in decibels counts alike in every view, however large its error.
                weight = 1 / (np.mean((targets / ONE) ** 2) + 0.003)
                self.pool.append((np.ascontiguousarray(cells, np.int16), float(weight)))

    def _draw(self) -> tuple[Tensor, Tensor, Tensor]:
        patches, weights = [], []
        for index in self.random.integers(len(self.pool), size=_BATCH):
            cells, weight = self.pool[index]
            top, left = (self.random.integers(size - _PATCH + 1) for size in cells.shape[:2])
            patch = cells[top : top + _PATCH, left : left + _PATCH].transpose(2, 0, 1)
            # Turned patches keep the network from learning the pool by heart.
            luma, first, second = self.random.choice([-1, 1], 3).tolist()
            symmetry = Symmetry((luma, first, second), self.random.random() < 0.4)
            parts = symmetry.apply(patch[:INPUTS]), symmetry.apply(patch[INPUTS:])
            patches.append(np.concatenate(parts).transpose(1, 2, 0))
            weights.append(weight)
        batch = torch.from_numpy(np.array(patches)).permute(0, 3, 1, 2)
        inputs, targets = batch[:, :INPUTS].float().mul_(1 / ONE), batch[:, INPUTS:] / ONE
        return inputs, targets, torch.tensor(weights).view(-1, 1, 1, 1)
