"""Rows of MCUs that are coded on their own, so that threads can share a picture."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from stereocodec.entropy.coder import Coder
from stereocodec.schemes.jpeg.model.context import Context, Tools
from stereocodec.schemes.jpeg.model.distribution import MOST_DECISIONS, ODDS
from stereocodec.schemes.jpeg.model.fixed import whole_log2
from stereocodec.schemes.jpeg.model.guides import guide_sources
from stereocodec.schemes.jpeg.model.walk import Walk, code_blocks
from stereocodec.schemes.jpeg.model.weights import BlockModel, network_number
from stereocodec.schemes.jpeg.pixels import Plane, planes
from stereocodec.schemes.jpeg.syntax.frame import BLOCK, Component, DctBlocks, Frame

LARGEST_STEP = 255
_BLOCKS_AT_A_TIME = 1024  # between them Ctrl-C is heard, and a writer makes room


@dataclass(frozen=True, eq=False)
class Stripe:
    """A frame's coefficients, and the planes of its reference if it has one."""

    frame: Frame
    coefficients: DctBlocks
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

    def components(self, tools: Tools) -> Iterator[Walk]:
        """Each is made from the coefficients of those before it, so a reader fills them in turn."""
        earlier: list[Plane] = []
        for index, blocks in enumerate(self.coefficients):
            if index:
                last = replace(self.frame, components=self.frame.components[index - 1 : index])
                earlier += planes(last, self.coefficients[index - 1 : index])
            sizes = usual_steps(self.frame.components[index])
            steps = np.array(
                [(size, 2**15 // size, whole_log2(size) // 2 - 256) for size in sizes.tolist()]
            ).ravel()
            sources, present = guide_sources(earlier, self.reference, tools.has_all_guides)
            coarseness = min(self.coefficients[0].size // blocks.size, 4)
            odds = np.zeros(64 * ODDS, np.int32)
            yield Walk(blocks, index, coarseness, steps, sources, present, odds)


def usual_steps(component: Component) -> NDArray[np.int32]:
    """The model takes a step of 0, and one beyond a byte, for the nearest usual one."""
    return np.array(component.table, np.int32).clip(1, LARGEST_STEP)


def code_stripe(coder: Coder, stripe: Stripe, model: BlockModel) -> None:
    """Write a stripe's coefficients, or read them into its blocks of zeros."""
    for index, component in enumerate(stripe.components(model.tools)):
        if index < 2:  # the third component goes on with what the second has learned
            network = model.network(network_number(index, stripe.reference is not None))
        rows, columns, _ = component.blocks.shape
        context = Context.of(columns, model.tools)
        for start in range(0, rows * columns, _BLOCKS_AT_A_TIME):
            stop = min(start + _BLOCKS_AT_A_TIME, rows * columns)
            with coder.stream(32 * MOST_DECISIONS * (stop - start) + 1) as stream:
                code_blocks(stream, component, context, network, model.rules, (start, stop))
