"""The section "The leaves" of the chapter "Disparity maps"."""

from dataclasses import dataclass

from .conventions import require, sign
from .map_models import Model, prior_counts, side


@dataclass
class Node:
    top: int
    left: int
    h: int
    w: int
    split: int | None = None  # None while it is undecided
    vector: tuple = (0, 0)
    wave: int = 0

    def pixels(self, height, width):
        rows = range(self.top, min(self.top + self.h, height))
        return [(y, x) for y in rows for x in range(self.left, min(self.left + self.w, width))]

    def parts(self):
        def halves(start, length, halved):
            first = (length + 1) // 2
            return [(start, first), (start + first, length // 2)] if halved else [(start, length)]

        rows = halves(self.top, self.h, self.split & 1)
        columns = halves(self.left, self.w, self.split & 2)
        return [Node(top, left, h, w) for top, h in rows for left, w in columns]


def decode_leaves(decoder, height, width):
    """The leaves in their order, the leaf at each (y, x) of the picture, and `two_way`."""
    root_height, root_width = height, width
    if decoder.bits(1):
        root_height = side(decoder)
        root_width = side(decoder) if decoder.bits(1) else root_height
    require(max(root_height, root_width) <= 2**30, "a root is too large")
    smallest, two_way = 2**30, 0
    if decoder.bits(1):
        smallest = side(decoder)
        require(smallest < max(root_height, root_width), "no root can be split")
        two_way = decoder.bits(1)

    model = Model(prior_counts("splits", two_way))
    tops, lefts = range(0, height, root_height), range(0, width, root_width)
    nodes = [Node(top, left, root_height, root_width) for top in tops for left in lefts]
    leaves, node_at, count = [], {}, 0
    while nodes:
        count += len(nodes)
        require(count <= 2**20 + height * width // 8, "the map has too many nodes")
        node_at |= {pixel: node for node in nodes for pixel in node.pixels(height, width)}
        decide(decoder, model, nodes, node_at, smallest, two_way)
        leaves += [node for node in nodes if not node.split]
        parts = [part for node in nodes if node.split for part in node.parts()]
        nodes = [part for part in parts if part.top < height and part.left < width]
    return leaves, node_at, two_way


def decide(decoder, model, nodes, node_at, smallest, two_way):
    def halvable(node):
        return (node.h > smallest) + 2 * (node.w > smallest)

    def allowed(node):
        return {s & halvable(node) for s in (range(4) if two_way else (0, 3))}

    for node in nodes:
        node.split = None if halvable(node) else 0
    undecided = [node for node in nodes if node.split is None]
    for parity in (0, 1):
        chosen = [n for n in undecided if (n.top // n.h + n.left // n.w) % 2 == parity]
        contexts = [split_context(node, node_at) for node in chosen]
        for start in range(0, len(chosen), 64):
            batch = chosen[start : start + 64]
            symbols = model.batch(decoder, contexts[start : start + 64], list(map(allowed, batch)))
            for node, symbol in zip(batch, symbols, strict=True):
                node.split = symbol & halvable(node)


def split_context(node, node_at):
    top, left, h, w = node.top, node.left, node.h, node.w

    def vote(y, x, axis):
        other = node_at.get((y, x))
        if other is None:
            return 0
        size = (other.h, other.w)[axis]
        if other.split is not None and other.split >> axis & 1:
            size = (size + 1) // 2
        return 1 if size < (h, w)[axis] else -1 if other.split == 0 else 0

    middle, centre = top + (h - 1) // 2, left + (w - 1) // 2
    area = (h * w >= 128) + (h * w >= 512) + (h * w >= 2048)
    beside = sign(vote(middle, left - 1, 0) + vote(middle, left + w, 0))
    around = sign(vote(top - 1, centre, 1) + vote(top + h, centre, 1))
    return ((3 * area + sign(h - w) + 1) * 3 + beside + 1) * 3 + around + 1
