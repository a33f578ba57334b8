"""Draw crops.png, the README's enlarged crops of the sample: `python docs/draw_crops.py`."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

import stereocodec
from stereocodec.measure.contender import RoundTrip, Views
from stereocodec.measure.peers import stills

DOCS = Path(__file__).parent
SAMPLES = DOCS.parent / "samples"
AVIF_QUALITY = 36
CORNERS = ((340, 170), (110, 290), (520, 30))
WIDTH, HEIGHT, ZOOM = 100, 72, 3
GAP, CAPTION = 6, 30


def jpeg_xl_of(views: Views, size: int) -> RoundTrip:
    """The smallest file that a bisection finds with at least this size."""
    fine, coarse = 0.5, 25.0
    for _ in range(10):
        middle = (fine * coarse) ** 0.5
        is_large = stills.jpeg_xl(views, middle).size >= size
        fine, coarse = (middle, coarse) if is_large else (fine, middle)
    return stills.jpeg_xl(views, fine)


def main() -> None:
    pair = stereocodec.read(SAMPLES / "left.png", SAMPLES / "right.png")
    views = Views(pair.left, pair.right, 8)
    avif = stills.avif_for_the_eye(views, AVIF_QUALITY)
    jpeg_xl = jpeg_xl_of(views, avif.size)
    data = stereocodec.encode(pair, bpp=4 * avif.size / pair.left[..., 0].size, tune="perceptual")
    columns = {
        "original": pair.right,
        f"stereocodec, {len(data):,} bytes": stereocodec.decode(data).right,
        f"AVIF, {avif.size:,} bytes": avif.right,
        f"JPEG XL, {jpeg_xl.size:,} bytes": jpeg_xl.right,
    }
    across, down = ZOOM * WIDTH + GAP, ZOOM * HEIGHT + GAP
    size = across * len(columns) - GAP, CAPTION + down * len(CORNERS) - GAP
    sheet = Image.new("RGB", size, "white")
    for column, (caption, view) in enumerate(columns.items()):
        font = ImageFont.load_default(18)
        ImageDraw.Draw(sheet).text((column * across, 4), caption, "black", font)
        for row, (x, y) in enumerate(CORNERS):
            crop = np.repeat(np.repeat(view[y : y + HEIGHT, x : x + WIDTH], ZOOM, 0), ZOOM, 1)
            sheet.paste(Image.fromarray(crop), (column * across, CAPTION + row * down))
    sheet.save(DOCS / "crops.png", optimize=True)


if __name__ == "__main__":
    main()
