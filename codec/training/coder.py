"""Training a coding model.

A network's inputs are values that the coder decoded with the networks before it. So training runs
in rounds: encode fresh pairs with the present model, then learn from a pool of recent examples.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from stereocodec.coefficients.learned.canvas import SHEET, Sheet
from stereocodec.coefficients.learned.inputs import FIXED_INPUTS, Recipe
from stereocodec.coefficients.learned.model import (
    FAMILIES,
    PASSES,
    RECIPE_PARTS,
    build_coding_model,
    coding_model,
)
from stereocodec.coefficients.learned.predictor import Classes
from stereocodec.network.archives import Archive, open_archive
from stereocodec.network.layers import ONE
from stereocodec.schemes.predictive.encoding.efforts import Effort
from stereocodec.schemes.predictive.settings import Models
from training import distributions
from training.export import float_layers, quantise_layer
from training.optimiser import HAS_BFLOAT16, Optimiser
from training.pictures import Scenes, draw_example
from training.recipes import recipe
from training.recording import SeenPass, draw_quality, record, request_for

_NEGATIVES = 0.41  # this share of a batch is turned into examples of the negative picture
# A scout learns from these shares of the coefficients: those that are skipped, and those that the
# main network predicts again, of which it need only know that they are wide.
_SKIPPED_SCALES, _SKIPPED_SHARE, _WIDE_SHARE = 2, 0.4, 0.15
_FIRST_COLLECTIONS = 3  # a small pool would be learnt by heart
_OUTPUT_SCALES = torch.tensor([4.0, 1.0, 1.0, 0.0])  # the mean is in quarters of the activity


@dataclass(frozen=True)
class Size:
    """A family's inputs and hidden layers, and its updates in each round."""

    layers: tuple[int, ...]
    steps: int


@dataclass(frozen=True)
class CoderTraining:
    """`sizes` follow `FAMILIES`. `pool` is the number of examples held for each network.

    `start` names a shipped model, as deep and no wider, from whose weights training goes on. If
    the effort has a scout, that is what is trained.
    """

    effort: Effort
    classes: Classes
    sizes: tuple[Size, Size, Size, Size]
    rounds: int
    pairs: int
    pool: int
    crop: int = 300
    rate: float = 0.015
    start: str | None = None
    least_corrected: int = 0
    decay: float = 0.06
    batch: int = 2048

    @property
    def lossless(self) -> bool:
        return not self.effort.prices.bit

    @property
    def floor(self) -> float:
        """The variance that quantisation hides, in squared steps."""
        return 1 / 12 if self.lossless else self.effort.prices.bit / np.log(4)


class Networks(nn.Module):
    """The twelve networks of a family. The last layer sees the inputs and all hidden layers."""

    def __init__(self, layers: tuple[int, ...]) -> None:
        super().__init__()
        self.hidden = nn.ParameterList(
            torch.randn(PASSES, outputs, inputs) * inputs**-0.5
            for inputs, outputs in pairwise(layers)
        )
        self.biases = nn.ParameterList(torch.zeros(PASSES, 1, size) for size in layers[1:])
        self.last = nn.ParameterList(torch.zeros(PASSES, 4, size) for size in layers)
        self.last_bias = nn.Parameter(torch.tensor([0.0, -1.0, 0.4, 0.0]).repeat(PASSES, 1, 1))

    def forward(self, values: Tensor) -> Tensor:
        """From the shape (networks, examples, inputs) to (networks, 4, examples)."""
        values = values.mT
        outputs = self.last[0] @ values
        for weights, biases, last in zip(
            self.hidden, self.biases, list(self.last)[1:], strict=True
        ):
            values = torch.baddbmm(biases.mT, weights, values).relu_()
            outputs = torch.baddbmm(outputs, last, values)
        return outputs.float() + self.last_bias.mT

    @torch.no_grad()
    def load(self, archive: Archive, family: str) -> None:
        """The inverse of `export`. Further taps and units that these networks have start unread."""
        *hidden, (last, last_bias) = (
            tuple(map(torch.from_numpy, layer)) for layer in float_layers(archive, family)
        )
        # Further taps follow the archive's own, before the inputs that are not taps.
        taps, inputs = archive[f"{family}.taps"].shape[1], self.last[0].shape[2]
        first_other = inputs - (hidden[0][0].shape[2] - taps)
        columns = [torch.cat([torch.arange(taps), torch.arange(first_other, inputs)])]
        for depth, (weights, biases) in enumerate(hidden):
            units = biases.shape[1]
            self.hidden[depth][:, :units] = 0
            self.hidden[depth][:, :units, columns[depth]] = weights
            self.biases[depth][:, 0, :units] = biases
            columns.append(torch.arange(units))
        scales = _OUTPUT_SCALES.clamp(min=1)
        parts = (last / scales[:, None]).split([len(each) for each in columns], dim=2)
        for own, known, given in zip(self.last, columns, parts, strict=True):
            own[:, :, known] = given
        self.last_bias.copy_(last_bias[:, None] / scales)

    @torch.no_grad()
    def export(self, family: str) -> dict[str, NDArray[np.integer]]:
        last = torch.cat(list(self.last), dim=2) * _OUTPUT_SCALES[:, None]
        layers = [
            *zip(self.hidden, self.biases, strict=True),
            (last, self.last_bias * _OUTPUT_SCALES),
        ]
        archive: dict[str, NDArray[np.integer]] = {}
        for depth, (weights, biases) in enumerate(layers):
            bits = 8 if depth < len(self.hidden) else 12
            arrays = weights.detach().numpy(), biases[:, 0].detach().numpy()
            archive |= quantise_layer(f"{family}.{depth}", *arrays, bits)
        return archive


class Pool:
    """The most recent examples of each network: inputs, and (target, activity) in steps."""

    def __init__(self, capacity: int, inputs: int) -> None:
        self._inputs = np.zeros((PASSES, capacity, inputs), np.int16)
        self._targets = np.ones((PASSES, capacity, 2), np.float32)
        self._added = np.zeros(PASSES, np.int64)

    def is_empty(self) -> bool:
        return not self._added.any()

    def add(self, network: int, inputs: np.ndarray, targets: np.ndarray) -> None:
        slots = (self._added[network] + np.arange(len(inputs))) % self._inputs.shape[1]
        self._inputs[network, slots], self._targets[network, slots] = inputs, targets
        self._added[network] += len(inputs)

    def draw(self, batch: int, random: np.random.Generator) -> tuple[Tensor, Tensor]:
        _, capacity, width = self._inputs.shape
        held = self._added.clip(1, capacity)[:, None]
        slots = random.integers(held, size=(PASSES, batch)) + np.arange(PASSES)[:, None] * capacity
        inputs = torch.from_numpy(self._inputs.reshape(-1, width).take(slots, axis=0))
        targets = torch.from_numpy(self._targets.reshape(-1, 2).take(slots, axis=0))
        return inputs.float().mul_(1 / ONE), targets


class CoderTrainer:
    def __init__(self, plan: CoderTraining, scenes: Scenes, random: np.random.Generator) -> None:
        self.plan, self.scenes, self.random = plan, scenes, random
        self.networks = nn.ModuleList(Networks(size.layers) for size in plan.sizes)
        if plan.start:
            for family, networks in zip(FAMILIES, self.networks, strict=True):
                networks.load(open_archive(plan.start), family)
        self.optimisers = [
            Optimiser(
                list(net.hidden),
                [*net.biases, *net.last, net.last_bias],
                plan.rate,
                plan.decay,
                adam_share=0.1,
            )
            for net in self.networks
        ]
        self.recipes = [
            [recipe(family, *divmod(index, 4), size.layers[0]) for index in range(PASSES)]
            for family, size in zip(FAMILIES, plan.sizes, strict=True)
        ]
        self.pools = [Pool(plan.pool, size.layers[0]) for size in plan.sizes]
        self.tally = distributions.Tally(plan.classes, plan.lossless, plan.floor)

    def run_round(self, number: int) -> str:
        for _ in range(_FIRST_COLLECTIONS if self.pools[0].is_empty() else 1):
            self.collect(self.plan.pairs)
        return " ".join(f"{self.learn(family, number):.4f}" for family in range(len(FAMILIES)))

    def finish(self) -> None:
        """Fit the tables to the final networks. The quantiser follows the tables, so repeat."""
        for _ in range(3):
            self.collect(self.plan.pairs)

    def collect(self, pairs: int) -> None:
        model, settings = build_coding_model(self.export()), self.plan.effort.settings
        models = Models(coding_model(settings.coder), model) if settings.scout else Models(model)
        self.tally.fade(0.75)
        for _ in range(pairs):
            example = draw_example(self.scenes, self.plan.crop, self.random)
            quality = None if self.plan.lossless else draw_quality("psnr", self.random)
            # Every rate counts alike in percent, and high rates have more coefficients.
            self._share = 1.0 if quality is None else min(2 ** ((45 - quality) / 28), 1.0)
            record(example, request_for(example, quality), self.plan.effort, models, self._record)

    def learn(self, family: int, number: int) -> float:
        """One round of updates. Returns the mean loss."""
        steps, total = self.plan.sizes[family].steps, 0.0
        signs = torch.tensor(np.array([_signs(r) for r in self.recipes[family]]))[:, None]
        negatives = round(_NEGATIVES * self.plan.batch)
        for step in range(steps):
            inputs, targets = self.pools[family].draw(self.plan.batch, self.random)
            inputs[:, :negatives] *= signs
            targets[:, :negatives, 0] *= -1
            loss = self.loss(family, inputs, targets)
            self.optimisers[family].step(loss, (number + step / steps) / self.plan.rounds)
            total += loss.item()
        return total / steps

    def loss(self, family: int, inputs: Tensor, targets: Tensor) -> Tensor:
        is_rough = HAS_BFLOAT16 and bool(self.plan.effort.settings.scout)  # a scout needs no more
        with torch.autocast("cpu", torch.bfloat16, enabled=is_rough):
            means, log_scales, shapes, _ = self.networks[family](inputs).unbind(1)
        values, activities = targets.permute(2, 0, 1).contiguous()
        if self.plan.classes.shapes == 1:
            shapes = shapes * 0 + 0.5
        held = shapes.clamp(0, 1)
        costs = distributions.bits(
            values - means * activities, log_scales + activities.log2(), held, self.plan.floor
        )
        return (costs + 0.1 * (shapes - held).square()).mean()

    def export(self) -> Archive:
        classes = self.plan.classes
        archive = self.tally.export()
        archive["classes"] = np.array(
            [classes.lowest, classes.spacing, classes.scales, classes.shapes]
        )
        if self.plan.least_corrected:
            archive["least_corrected"] = np.array(self.plan.least_corrected)
        for family, networks, recipes in zip(FAMILIES, self.networks, self.recipes, strict=True):
            archive |= networks.export(family)
            for part, arrays in zip(RECIPE_PARTS, zip(*recipes, strict=True), strict=True):
                archive[f"{family}.{part}"] = np.array(arrays, np.int16)
        return archive

    def _record(self, seen: SeenPass) -> None:
        self.tally.add(seen.coded, seen.errors)
        shares, scales = (
            np.full(len(seen.classes), self._share),
            seen.classes // self.plan.classes.shapes,
        )
        if scouted := self.plan.effort.settings.scouted_scales:
            shares *= np.select(
                [scales < _SKIPPED_SCALES, scales > scouted], [_SKIPPED_SHARE, _WIDE_SHARE], 1
            )
        chosen, (family, network) = (
            self.random.random(len(shares)) < shares,
            divmod(seen.network, PASSES),
        )
        targets = np.stack([seen.originals, seen.activities], 1)
        self.pools[family].add(network, seen.inputs[chosen], targets[chosen])


def _signs(recipe: Recipe) -> NDArray[np.float64]:
    """What the negative of a picture does to each input."""
    signs = np.ones(recipe.inputs)
    signs[: len(recipe.taps) + len(recipe.regressions)] = -1
    signs[np.flatnonzero(np.isin(recipe.taps[:, SHEET], (Sheet.ENERGY, Sheet.PARENT_ENERGY)))] = 1
    signs[1 - FIXED_INPUTS] = -1  # brightness
    return signs
