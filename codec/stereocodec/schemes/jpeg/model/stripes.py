"""Rows of MCUs that are coded on their own, so that threads can share a picture."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from stereocodec.entropy.coder import Coder
from stereocodec.schemes.jpeg.model.context import Context
from stereocodec.schemes.jpeg.model.distribution import MOST_DECISIONS, ODDS
from stereocodec.schemes.jpeg.model.fixed import whole_log2
from stereocodec.schemes.jpeg.model.guides import guide_sources
from stereocodec.schemes.jpeg.model.walk import Component, code_blocks
from stereocodec.schemes.jpeg.model.weights import Model, network_number
from stereocodec.schemes.jpeg.pixels import Plane, planes
from stereocodec.schemes.jpeg.syntax.frame import BLOCK, Coefficients, Frame

_LARGEST_STEP = 255  # the model takes a larger one, and a step of 0, for the nearest usual one
_BLOCKS_AT_A_TIME = 1024  # between them Ctrl-C is heard, and a writer makes room


@dataclass(frozen=True, eq=False)
class Stripe:
    """A frame's coefficients, and the planes of its reference if it has one."""

    frame: Frame
    coefficients: Coefficients
    reference: list[Plane] | None

    def rows(self, start: int, stop: int) -> "Stripe":
        """These rows of MCUs. Nothing is copied."""
        heights = [component.vertical for component in self.frame.components]
        return Stripe(
            replace(self.frame, height=(stop - start) * self.frame.mcu[0]),
            tuple(
                blocks[start * height : stop * height]
                for blocks, height in zip(self.coefficients, heights, strict=True)
            ),
            self.reference
            and [
                plane[BLOCK * start * height : BLOCK * stop * height]
                for plane, height in zip(self.reference, heights, strict=True)
            ],
        )

    def components(self, is_full: bool) -> Iterator[Component]:
        """Each is made from the coefficients of those before it, so a reader fills them in turn."""
        earlier: list[Plane] = []
        for index, blocks in enumerate(self.coefficients):
            if index:
                last = replace(self.frame, components=self.frame.components[index - 1 : index])
                earlier += planes(last, self.coefficients[index - 1 : index])
            sizes = np.clip(self.frame.components[index].table, 1, _LARGEST_STEP)
            steps = np.array(
                [(size, 2**15 // size, whole_log2(size) // 2 - 256) for size in sizes.tolist()]
            ).ravel()
            sources, present = guide_sources(earlier, self.reference, is_full)
            coarseness = min(self.coefficients[0].size // blocks.size, 4)
            odds = np.zeros(64 * ODDS, np.int32)
            yield Component(blocks, index, coarseness, steps, sources, present, odds)


def code_stripe(coder: Coder, stripe: Stripe, model: Model) -> None:
    """Write a stripe's coefficients, or read them into its blocks of zeros."""
    for index, component in enumerate(stripe.components(model.is_full)):
        if index < 2:  # the third component goes on with what the second has learned
            network = model.network(network_number(index, stripe.reference is not None))
        rows, columns, _ = component.blocks.shape
        context = Context.of(columns, model.is_full)
        for start in range(0, rows * columns, _BLOCKS_AT_A_TIME):
            stop = min(start + _BLOCKS_AT_A_TIME, rows * columns)
            with coder.stream(32 * MOST_DECISIONS * (stop - start) + 1) as stream:
                code_blocks(stream, component, context, network, model.rules, (start, stop))
