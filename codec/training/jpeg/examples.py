"""JPEGs to learn from: those of cameras, and pairs that are made from other pictures."""

import io
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from stereocodec.disparity.options import Search
from stereocodec.schemes.jpeg.arrangement import Arrangement, Turn
from stereocodec.schemes.jpeg.model.stripes import Stripe
from stereocodec.schemes.jpeg.pixels import Plane, planes
from stereocodec.schemes.jpeg.search import choose_map
from stereocodec.schemes.jpeg.syntax import parse
from training.pictures import VALIDATION_EVERY, Scenes, draw_example, find_scenes

_PAIR_ASIDE_EVERY = 4
_MADE_SIZE = 448


@dataclass
class Examples:
    """Views on their own, and views with a reference."""

    alone: list[Stripe] = field(default_factory=list)
    referring: list[Stripe] = field(default_factory=list)

    def add_pair(self, left: bytes, right: bytes, both_ways: bool = False) -> None:
        views = _view(left), _view(right)
        for first, second in (views, views[::-1])[: 1 + both_ways]:
            self.alone.append(first)
            if reference := _reference(first, second):
                self.referring.append(Stripe(second.frame, second.coefficients, reference))


def camera_examples(folder: Path) -> tuple[Examples, Examples]:
    """The JPEGs under a folder, to train on and kept aside. Pairs end in -left and -right."""
    parts = Examples(), Examples()
    paths = sorted(folder.rglob("*.jpg"))
    for index, path in enumerate(path for path in paths if path.stem.endswith("-left")):
        other = path.with_stem(path.stem.removesuffix("left") + "right")
        is_aside = index % _PAIR_ASIDE_EVERY == 1
        parts[is_aside].add_pair(path.read_bytes(), other.read_bytes(), both_ways=not is_aside)
    singles = (path for path in paths if not path.stem.endswith(("-left", "-right")))
    for index, path in enumerate(singles):
        parts[index % VALIDATION_EVERY == 3].alone.append(_view(path.read_bytes()))
    return parts


def made_examples(
    folder: Path, cameras: Examples, count: int, random: np.random.Generator
) -> Examples:
    """Crops of the PNGs under a folder, with the steps of the cameras or of libjpeg."""
    scenes, _ = find_scenes(folder)
    scenes = Scenes(scenes.pairs, [path for path in scenes.photos if path.suffix == ".png"])
    examples = Examples()
    while len(examples.alone) < count:
        pair = draw_example(scenes, _MADE_SIZE, random)
        options: dict[str, object] = {"subsampling": int(random.choice(3, p=[0.15, 0.35, 0.5]))}
        if random.random() < 0.4 and cameras.alone:
            frame = cameras.alone[random.integers(len(cameras.alone))].frame
            options["qtables"] = [list(component.table) for component in frame.components]
        else:
            options["quality"] = round(101 - 2 ** random.triangular(-0.5, 3.5, 6))
        views = (view >> (pair.bit_depth - 8) for view in (pair.left, pair.right))
        left, right = (_as_jpeg(view, options) for view in views)
        examples.add_pair(left, right)
    return examples


def _as_jpeg(samples: NDArray[np.integer], options: dict[str, object]) -> bytes:
    stream = io.BytesIO()
    picture = samples.astype(np.uint8).transpose(1, 2, 0).squeeze()
    Image.fromarray(picture).save(stream, "JPEG", **options)
    return stream.getvalue()


def _view(data: bytes) -> Stripe:
    parsed = parse(data)
    return Stripe(parsed.frame, parsed.coefficients, None)


def _reference(left: Stripe, right: Stripe) -> list[Plane] | None:
    """As the encoder makes it. None where it would do without."""
    arrangement = Arrangement((left.frame, right.frame), (Turn.of(1), Turn.of(1)))
    sources, targets = (planes(view.frame, view.coefficients) for view in (left, right))
    choice = choose_map(arrangement, sources, targets, Search(), "normal")
    return choice.reference if choice else None
