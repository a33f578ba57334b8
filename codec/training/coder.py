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

from stereocodec.coefficients.learned.canvas import SHEET, Coefficients, Sheet
from stereocodec.coefficients.learned.inputs import FIXED_INPUTS, Recipe
from stereocodec.coefficients.learned.model import (
    FAMILIES,
    PASSES,
    RECIPE_PARTS,
    build_coding_model,
)
from stereocodec.coefficients.learned.passes import Subband, Target
from stereocodec.coefficients.learned.predictor import Classes
from stereocodec.network.archives import Archive, open_archive
from stereocodec.network.layers import ONE
from stereocodec.schemes.predictive.efforts import Effort
from stereocodec.schemes.predictive.pair import Models
from training import distributions
from training.export import float_layers, quantise_layer
from training.optimiser import Optimiser
from training.pictures import Scenes, draw_example
from training.recipes import recipe
from training.recording import Recorder, draw_quality, encode_example, gather_inputs

_BATCH = 2048  # for each of a family's networks
_NEGATIVES = 840  # so many of a batch are turned into those of the negative picture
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

    `start` names a shipped model, as deep and no wider, from whose weights training goes on.
    """

    effort: Effort
    lossless: bool
    classes: Classes
    sizes: tuple[Size, Size, Size, Size]
    rounds: int
    pairs: int
    pool: int
    crop: int = 336
    rate: float = 0.015
    tune: str = "psnr"
    start: str | None = None
    least_corrected: int = 0
    decay: float = 0.06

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
        outputs = self.last_bias + values @ self.last[0].mT
        for weights, biases, last in zip(
            self.hidden, self.biases, list(self.last)[1:], strict=True
        ):
            values = torch.baddbmm(biases, values, weights.mT).relu_()
            outputs = outputs + values @ last.mT
        return outputs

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

    def draw(self, random: np.random.Generator) -> tuple[Tensor, Tensor]:
        _, capacity, width = self._inputs.shape
        held = self._added.clip(1, capacity)[:, None]
        slots = random.integers(held, size=(PASSES, _BATCH)) + np.arange(PASSES)[:, None] * capacity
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
        models = Models(build_coding_model(self.export()), None)
        self.tally.fade(0.75)
        for _ in range(pairs):
            example = draw_example(self.scenes, self.plan.crop, self.random)
            quality = None if self.plan.lossless else draw_quality(self.plan.tune, self.random)
            # Every rate counts alike in percent, and high rates have more coefficients.
            self._share = 1 if quality is None else min(2 ** ((45 - quality) / 28), 1)
            encode_example(
                example, quality, self.plan.effort, models, Recorder(self._record), self.plan.tune
            )

    def learn(self, family: int, number: int) -> float:
        """One round of updates. Returns the mean loss."""
        steps, total = self.plan.sizes[family].steps, 0.0
        signs = torch.tensor(np.array([_signs(r) for r in self.recipes[family]]))[:, None]
        for step in range(steps):
            inputs, targets = self.pools[family].draw(self.random)
            inputs[:, :_NEGATIVES] *= signs
            targets[:, :_NEGATIVES, 0] *= -1
            loss = self.loss(family, inputs, targets)
            self.optimisers[family].step(loss, (number + step / steps) / self.plan.rounds)
            total += loss.item()
        return total / steps

    def loss(self, family: int, inputs: Tensor, targets: Tensor) -> Tensor:
        means, log_scales, shapes, _ = self.networks[family](inputs).permute(2, 0, 1).contiguous()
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

    def _record(self, subband: Subband, phase: int, coded: Coefficients, target: Target) -> None:
        originals, steps = target.originals[coded.positions], subband.steps[coded.positions]
        self.tally.add(coded, (originals - coded.means) / steps)
        family = 2 * subband.referring + (subband.channel > 0)
        network = 4 * subband.band + phase
        wanted = self.random.random(len(originals)) < self._share
        (chosen,) = (wanted & (coded.classes != self.plan.classes.outlier)).nonzero()
        if len(chosen):
            chosen = chosen[coded.positions[chosen].argsort()]
            recipe = self.recipes[family][network]
            inputs, activities = gather_inputs(recipe, subband, coded.positions[chosen])
            targets = np.stack([originals[chosen], activities], 1) / steps[chosen, None]
            self.pools[family].add(network, inputs, targets)


def _signs(recipe: Recipe) -> NDArray[np.float64]:
    """What the negative of a picture does to each input."""
    signs = np.ones(recipe.inputs)
    signs[: len(recipe.taps) + len(recipe.regressions)] = -1
    signs[np.flatnonzero(np.isin(recipe.taps[:, SHEET], (Sheet.ENERGY, Sheet.PARENT_ENERGY)))] = 1
    signs[1 - FIXED_INPUTS] = -1  # brightness
    return signs
