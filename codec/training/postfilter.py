"""Training a post-filter on what a finished coding model leaves.

The right view's filter reads the left view's correction, so the examples are renewed in rounds.
"""

from collections import deque
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn import functional

from stereocodec.network.archives import Archive, open_archive
from stereocodec.network.layers import ONE, unpack
from stereocodec.network.winograd import HEADROOM
from stereocodec.postfilter.correction import (
    OUTPUT_SHIFT,
    OUTPUTS,
    build_filter_model,
    correction,
    filter_model,
)
from stereocodec.postfilter.evidence import FACTOR_BITS, INPUTS, Evidence
from stereocodec.postfilter.symmetries import Symmetry
from stereocodec.region import Region
from stereocodec.runtime.arrays import Planes
from stereocodec.schemes.predictive.encoding.efforts import Effort
from stereocodec.schemes.predictive.settings import Models
from training import perception
from training.export import float_layers, quantise_layer
from training.optimiser import HAS_BFLOAT16, Optimiser
from training.pictures import Scenes, draw_example
from training.recording import draw_quality, record, request_for

_CROP = 304
_PATCH = 64  # cells
_BATCH = 4
_OUTPUT_SCALE = 0.1  # about the size of a correction, in steps
_LEAST_ERROR = 0.003  # in squared steps: keeps flat views from ruling the loss
_TRUTH = 0.2  # the original's share in a target, beside the teacher's answer
_LEAST_CHANGE = 3e-4  # in squared steps: as `_LEAST_ERROR`, for a teacher's change of a channel
_CHANNEL_WEIGHTS = torch.tensor([1, 0.25, 0.25])  # for the eye


@dataclass(frozen=True)
class FilterTraining:
    """`depth` convolutions of `width` channels. `pool` is the number of views held.

    `start` names a shipped filter of the same size, from whose weights training goes on.
    `teacher` is a larger one whose answers it learns. They are far less noisy than the originals.
    """

    effort: Effort
    width: int
    depth: int
    rounds: int
    pairs: int
    steps: int
    pool: int
    rate: float = 0.012
    tune: str = "psnr"
    start: str | None = None
    teacher: int | None = None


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
    def load(self, archive: Archive) -> None:
        """The inverse of `export`."""
        weights, biases = zip(*float_layers(archive, "filter"), strict=True)
        self.first.copy_(torch.from_numpy(weights[0]))
        self.inner.copy_(torch.from_numpy(np.concatenate(weights[1:-1])) - self.identity)
        self.last.copy_(torch.from_numpy(weights[-1]) / (_OUTPUT_SCALE * 2**OUTPUT_SHIFT))
        self.biases.copy_(torch.from_numpy(np.concatenate(biases[:-1])))

    @torch.no_grad()
    def export(self) -> dict[str, NDArray[np.integer]]:
        archive: dict[str, NDArray[np.integer]] = {}
        layers = self.layers()
        for depth, (weights, biases) in enumerate(layers):
            gain = 2**OUTPUT_SHIFT if depth == len(layers) - 1 else 1
            rows, offsets = (gain * part.detach().numpy()[None] for part in (weights, biases))
            archive |= quantise_layer(f"filter.{depth}", rows, offsets, 10, HEADROOM)
        return archive


class View(NamedTuple):
    """A view to learn from: its inputs, as pairs, and its planes.

    `planes` are the target and the unfiltered channels, shape (2, channels, height, width), and
    `step` is in their unit. The loss is the sum of the error's `moments` times `weights`.
    """

    inputs: NDArray[np.int32]
    planes: NDArray[np.int32]
    step: float
    weights: Tensor


class FilterTrainer:
    def __init__(self, plan: FilterTraining, scenes: Scenes, random: np.random.Generator) -> None:
        self.plan, self.scenes, self.random = plan, scenes, random
        self.networks = net = Network(plan.width, plan.depth)
        if plan.start:
            net.load(open_archive(plan.start))
        self.optimisers = [
            Optimiser([net.first, net.inner], [net.last, net.biases], plan.rate, 0.05, 0.03)
        ]
        self.pool: deque[View] = deque(maxlen=plan.pool)

    def run_round(self, number: int) -> str:
        self.collect(self.plan.pairs if self.pool else 3 * self.plan.pairs)
        before = after = 0.0
        for step in range(self.plan.steps):
            original, unfiltered, filtered, weights = self._filter_batch()
            loss = (self._moments(original, filtered) * weights).sum() / _BATCH
            self.optimisers[0].step(loss, (number + step / self.plan.steps) / self.plan.rounds)
            if step % 4 == 0:
                before += (self._moments(original, unfiltered) * weights).sum().item() / _BATCH
                after += loss.item()
        return f"{10 * np.log10(before / after):.3f} dB"

    def finish(self) -> None:
        """A filter has nothing left to fit."""

    def export(self) -> Archive:
        return dict(self.networks.export())

    def collect(self, pairs: int) -> None:
        plan, filters = self.plan, (None, build_filter_model(self.export()))
        effort = replace(plan.effort, exchange=0)
        models = replace(Models.named_by(effort.settings), filters=filters)
        for _ in range(pairs):
            example = draw_example(self.scenes, _CROP, self.random)
            request = request_for(example, draw_quality(plan.tune, self.random), plan.tune)
            _, recorder = record(example, request, effort, models)
            whole = recorder.plan.tiling.picture
            for view, evidence in sorted(recorder.evidence.items()):
                self.pool.append(
                    self._view(recorder.choices.originals.channels(view, whole), evidence)
                )

    def _view(self, original: Planes, evidence: Evidence) -> View:
        whole, step = Region.whole(*original.shape[1:]), ONE * 2**FACTOR_BITS / evidence.factor
        inputs = evidence.inputs(whole.halved()).copy()
        planes, for_the_eye = np.stack([original, evidence.planes]), self.plan.tune == "perceptual"
        if self.plan.teacher:
            change = correction(filter_model(self.plan.teacher), evidence, whole, 1) * (step / ONE)
            share = 0 if for_the_eye else _TRUTH
            planes[0] = np.rint(share * original + (1 - share) * (evidence.planes + change))
        weighed = planes if for_the_eye else np.stack([original, evidence.planes])
        target, unfiltered = _three_channels(weighed)[:, None]
        return View(inputs, planes, step, self._weights(target, unfiltered, step))

    def _moments(self, target: Tensor, decoded: Tensor) -> Tensor:
        if self.plan.tune == "perceptual" and not self.plan.teacher:
            return perception.moments(target, decoded)
        return (decoded - target).square().mean(dim=(2, 3))

    def _weights(self, target: Tensor, decoded: Tensor, step: float) -> Tensor:
        """With these, a gain in percent counts alike in every view, however large its error."""
        moments = self._moments(target, decoded)
        if self.plan.tune != "perceptual":
            return torch.ones(3) / (moments.sum() + 3 * _LEAST_ERROR * step**2)
        if self.plan.teacher:
            return _CHANNEL_WEIGHTS / (moments[0] + _LEAST_CHANGE * step**2) / 3
        perception.log_visibility(moments.requires_grad_()).backward()
        return moments.grad[0]

    def _filter_batch(self) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """Random patches: original, unfiltered and filtered, and the weights of their losses."""
        views = [self.pool[index] for index in self.random.integers(len(self.pool), size=_BATCH)]
        # Changed signs and axes keep the network from learning the pool by heart.
        signs = self.random.choice([-1, 1], (_BATCH, 3))
        transposed = self.random.random() < 0.4
        inputs, patches = [], []
        for view, own_signs in zip(views, signs.tolist(), strict=True):
            y, x = (self.random.integers(size // 2 - _PATCH + 1) for size in view.planes.shape[2:])
            cells = view.inputs[:, y : y + _PATCH, x : x + _PATCH].copy()
            inputs.append(unpack(Symmetry(own_signs, transposed).apply(cells)).transpose(1, 2, 0))
            pixels = view.planes[..., 2 * y : 2 * (y + _PATCH), 2 * x : 2 * (x + _PATCH)]
            patches.append(_three_channels(pixels))
        batch = torch.from_numpy(np.array(inputs)).permute(0, 3, 1, 2).float().mul_(1 / ONE)
        with torch.autocast("cpu", torch.bfloat16, enabled=HAS_BFLOAT16):
            corrections = functional.pixel_shuffle(self.networks(batch), 2).float()
        units = [[view.step * (c < view.planes.shape[1]) for c in range(3)] for view in views]
        factors = torch.tensor(signs * units, dtype=torch.float32)[..., None, None]
        original, unfiltered = torch.stack(patches, dim=1)
        filtered = unfiltered + factors * (corrections.mT if transposed else corrections)
        return original, unfiltered, filtered, torch.stack([view.weights for view in views])


def _three_channels(planes: NDArray[np.int32]) -> Tensor:
    """Grey gets two channels of zeros."""
    missing = 3 - planes.shape[1]
    return functional.pad(torch.tensor(planes, dtype=torch.float32), (0, 0, 0, 0, 0, missing))
