"""Training pairs: random crops of a folder's pictures, made to look like what users bring."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw
from scipy import ndimage

from stereocodec.runtime.arrays import Planes

Pair = NDArray[np.floating]
"""Shape (2 views, height, width, 3), from 0 to 1."""

VALIDATION_EVERY = 12
_VIEW_NAMES = "left.png", "right.png"
_PHOTO_SHARE = 0.45  # nearly all outdoor scenes are single photographs
_DRAWN_SHARE = 0.03
_CAMERA_SHARE = 0.22  # of the pairs: most others were reduced, and are sharper than a camera's own
_CAMERA_ASIDE_EVERY = 4


@dataclass(frozen=True)
class Scenes:
    """Folders that hold left.png and right.png, single photographs, and files NAME-left.jpg."""

    pairs: list[Path]
    photos: list[Path]
    camera_pairs: Sequence[Path] = ()


@dataclass(frozen=True)
class Example:
    left: Planes
    right: Planes
    bit_depth: int


def find_scenes(folder: Path) -> tuple[Scenes, Scenes]:
    """The scenes to train on, and those kept aside for validation."""
    pairs = sorted(path.parent for path in folder.rglob("left.png"))
    photos = sorted(path for path in folder.rglob("*.png") if path.parent not in pairs)
    jpegs = sorted(path for path in folder.rglob("*.jpg") if not path.stem.endswith("-right"))
    lefts = [path for path in jpegs if path.stem.endswith("-left")]
    photos += [path for path in jpegs if path not in lefts]
    if not pairs:
        raise SystemExit(f"{folder}: no folder in it holds left.png and right.png")
    aside = (
        pairs[::VALIDATION_EVERY][: len(pairs) - 1],
        photos[3::VALIDATION_EVERY],
        lefts[::_CAMERA_ASIDE_EVERY],
    )
    rest = (
        [path for path in paths if path not in own]
        for paths, own in zip((pairs, photos, lefts), aside, strict=True)
    )
    return Scenes(*rest), Scenes(*aside)


def load_pair(pair: Path) -> Example:
    """A pair as it is."""
    left, right = np.ascontiguousarray(_load_views(pair).transpose(0, 3, 1, 2), np.int32)
    return Example(left, right, 8)


def draw_example(scenes: Scenes, size: int, random: np.random.Generator) -> Example:
    """A pair of about `size` pixels a side."""
    kind = random.random()
    if kind < _DRAWN_SHARE:
        pair = _second_view(_drawing(size + 64, random), random)
    elif kind < _PHOTO_SHARE and scenes.photos:
        photo = _load(scenes.photos[random.integers(len(scenes.photos))])
        photo = photo.transpose(1, 0, 2) if random.random() < 0.3 else photo
        pair = _second_view(_crop(photo[None], size + 32, random)[0], random)
    else:
        is_camera = scenes.camera_pairs and random.random() < _CAMERA_SHARE
        pairs = scenes.camera_pairs if is_camera else scenes.pairs
        pair = _crop(_load_views(pairs[int(random.integers(len(pairs)))]), size, random)
    if random.random() < 0.5:
        pair = pair[::-1, :, ::-1]
    if random.random() < 0.4:
        pair = pair[:, ::-1]
    return _store(_photograph(_relight(pair, random), random), random)


def draw_photograph(scenes: Scenes, size: int, random: np.random.Generator) -> Example:
    """A plain crop of a photograph, as both views."""
    paths = scenes.photos + [folder / _VIEW_NAMES[0] for folder in scenes.pairs[::2]]
    view = _crop(_load(paths[random.integers(len(paths))])[None], size, random)[0]
    samples = np.rint(view.clip(0, 1) * 255).astype(np.int32).transpose(2, 0, 1).copy()
    return Example(samples, samples, 8)


def _load_views(pair: Path) -> NDArray[np.uint8]:
    """From a pair's folder, or from its left JPEG."""
    if pair.is_dir():
        return np.stack([_load(pair / name) for name in _VIEW_NAMES])
    return np.stack([_load(pair), _load(pair.with_stem(pair.stem.removesuffix("left") + "right"))])


@cache
def _load(path: Path) -> NDArray[np.uint8]:
    with Image.open(path) as image:
        return np.asarray(image.convert("RGB"))


def _crop(views: NDArray[np.uint8], size: int, random: np.random.Generator) -> Pair:
    """A wide crop, often rescaled. The second window slides, to keep the views overlapping."""
    zoom = 1.0 if random.random() < 0.55 else 2 ** random.uniform(-0.9, 0.6)
    height = min(round(size * 0.8 / zoom), views.shape[1])
    width = min(round(size * 1.25 / zoom), views.shape[2])
    top = random.integers(views.shape[1] - height + 1)
    left = random.integers(views.shape[2] - width + 1)
    starts = left, max(left - random.integers(60), 0)
    crops = [
        view[top : top + height, x : x + width] for view, x in zip(views, starts, strict=False)
    ]
    if zoom == 1:
        return np.stack(crops).astype(np.float32) / 255
    shape = round(width * zoom), round(height * zoom)
    method = random.choice([Image.Resampling.LANCZOS, Image.Resampling.BICUBIC])
    planes = np.stack(crops).astype(np.float32).transpose(0, 3, 1, 2) / 255
    resized = [[Image.fromarray(plane).resize(shape, method) for plane in view] for view in planes]
    return np.array(resized, np.float32).transpose(0, 2, 3, 1)


def _drawing(size: int, random: np.random.Generator) -> NDArray[np.floating]:
    """Flat shapes and thin lines, as in rendered pictures."""
    scale = int(random.integers(1, 4))
    image = Image.new("RGB", (size * scale, size * scale), "grey")
    pen = ImageDraw.Draw(image)
    for radius in np.sort(random.uniform(0.14, 1, 120) ** -2)[::-1] * 3 * scale:
        centre = random.uniform(0, size * scale, 2)
        points = (centre + random.normal(0, radius, (3, 2))).ravel().tolist()
        box = [*(centre - radius * random.random(2)), *(centre + radius * random.random(2))]
        fill = tuple(np.clip(random.uniform(0, 255) + random.normal(0, 40, 3), 0, 255).astype(int))
        shape = random.integers(4)
        (pen.polygon, pen.line, pen.ellipse, pen.rectangle)[shape](
            box if shape > 1 else points, fill
        )
    return np.asarray(image.reduce(scale), np.float32) / 255


def _second_view(photo: NDArray[np.floating], random: np.random.Generator) -> Pair:
    """A pair from one picture, by a disparity with slopes and steps."""
    height, width = photo.shape[:2]
    coarse = random.normal(size=(3, 4, 5))
    fields = [ndimage.zoom(field, (height / 4, width / 5), order=1) for field in coarse]
    y, x = np.indices((height, width))
    shift = 4 * fields[0] + random.uniform(0, 14) * (fields[1] > 0.4)
    places = [y + (random.random() < 0.3) * fields[2], x + shift]
    planes = [
        ndimage.map_coordinates(plane, places, mode="mirror") for plane in photo.transpose(2, 0, 1)
    ]
    pair = np.stack([photo, np.stack(planes, axis=-1)])
    # No two cameras see the very same light.
    return np.asarray(
        pair + random.normal(0, random.uniform(0, 1.2) / 255, pair.shape[:3])[..., None], np.float32
    )


def _relight(pair: Pair, random: np.random.Generator) -> Pair:
    pair = pair.clip(0, 1)
    if random.random() < 0.3:
        pair = pair[..., random.permutation(3)]
    if random.random() < 0.3:
        grey = pair.mean(axis=-1, keepdims=True)
        pair = (grey + (pair - grey) * random.uniform(0.2, 1.4)).clip(0, 1)
    if random.random() < 0.5:
        pair = pair ** random.uniform(0.7, 1.4) * 2 ** random.uniform(-0.4, 0.8)
    if random.random() < 0.25:
        gains = 2 ** (random.normal(0, 0.25) + random.normal(0, 0.04, 3))
        light = ndimage.zoom(
            random.normal(1, random.uniform(0, 0.2), (3, 3)), np.divide(pair.shape[1:3], 3), order=1
        )
        pair = np.stack([pair[0], pair[1] ** random.uniform(0.85, 1.2) * gains * light[..., None]])
    if random.random() < 0.02:
        pair = np.stack([pair[0], pair[1, ::-1, ::-1]])  # unrelated views
    return pair.clip(0, 1).astype(np.float32)


def _photograph(pair: Pair, random: np.random.Generator) -> Pair:
    """A camera's faults: soft focus, noise, a colour mosaic and sharpening."""
    if random.random() < 0.12:
        widths = random.uniform(0.2, 0.9, 2)
        pair = np.stack(
            [ndimage.gaussian_filter(view, (w, w, 0)) for view, w in zip(pair, widths, strict=True)]
        )
    mosaic = random.random() < 0.2
    if mosaic or random.random() < 0.2:
        noise = random.standard_normal(pair.shape, np.float32)
        if not mosaic:
            noise += random.uniform(0, 2) * random.standard_normal((*pair.shape[:3], 1), np.float32)
            width = random.uniform(0, 0.8)
            noise = ndimage.gaussian_filter(noise, (0, width, width, 0))
        level = 2 ** random.uniform(-1, 2.5) / 255
        pair = pair + noise / noise.std() * level * (0.3 + pair) ** random.uniform(0, 0.7)
    if mosaic:
        pair = _demosaic(pair, random)
    if random.random() < 0.15:
        width = random.uniform(0.6, 1.5)
        detail = pair - ndimage.gaussian_filter(pair, (0, width, width, 0))
        pair = pair + random.uniform(0.3, 1.2) * detail.mean(axis=-1, keepdims=True)
    return pair.clip(0, 1)


def _demosaic(pair: Pair, random: np.random.Generator) -> Pair:
    """Keep one colour a pixel, in Bayer's pattern, and interpolate the others."""
    y, x = np.indices(pair.shape[1:3]) + random.integers(2, size=(2, 1, 1))
    kept = (y % 2 + x % 2)[..., None] == np.arange(3)
    cross = np.array([[0, 1, 0], [1, 4, 1], [0, 1, 0]], np.float32) / 4
    square = np.outer([1, 2, 1], [1, 2, 1]).astype(np.float32) / 4
    green = ndimage.convolve(pair[..., 1] * kept[..., 1], cross[None], mode="mirror")
    guide = green * (random.random() < 0.6)  # better cameras interpolate colour differences
    red, blue = (
        guide + ndimage.convolve((pair[..., c] - guide) * kept[..., c], square[None], mode="mirror")
        for c in (0, 2)
    )
    return np.stack([red, green, blue], axis=-1)


def _store(pair: Pair, random: np.random.Generator) -> Example:
    """Round to samples: through JPEG, as grey, or in more than eight bits."""
    kind, bit_depth = random.random(), 8
    if kind < 0.2:
        options = {"quality": int(random.integers(70, 98)), "subsampling": int(random.integers(3))}
        pair = np.stack([_through_jpeg(view, options) for view in pair])
    elif kind < 0.26:
        bit_depth = int(random.choice([10, 12, 14, 16]))
        pair = (pair + random.normal(0, 2 ** random.uniform(-11, -8), pair.shape)).clip(0, 1)
    if random.random() < 0.12:
        pair = pair @ np.array([[0.299], [0.587], [0.114]], np.float32)
    samples = np.rint(pair * (2**bit_depth - 1)).astype(np.int32).transpose(0, 3, 1, 2)
    return Example(np.ascontiguousarray(samples[0]), np.ascontiguousarray(samples[1]), bit_depth)


def _through_jpeg(view: NDArray[np.floating], options: dict[str, int]) -> NDArray[np.floating]:
    stream = io.BytesIO()
    Image.fromarray(np.rint(view * 255).astype(np.uint8)).save(stream, "JPEG", **options)
    return np.asarray(Image.open(stream), np.float32) / 255
