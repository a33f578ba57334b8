"""The dense refinements MR and BR against DISCOVER, by the true view between two others."""

import stereocodec
from stereocodec import api, formats
from stereocodec.measure.papers.study import Column, Findings, Material, by_name
from stereocodec.measure.report.tables import decibels
from stereocodec.pair import StereoPair
from stereocodec.runtime.arrays import View
from stereocodec.schemes.distortion import mean_squared_error, psnr

QUALITY = 50

_COLUMNS: list[Column] = [
    column
    for source in ("originals", "decoded")
    for column in (
        (f"{source}: DISCOVER", "{:.2f} dB".format),
        ("MR gains", decibels),
        ("BR gains", decibels),
    )
]


def run(material: Material) -> Findings:
    figures = {}
    for name, paths in material.scenes.items():
        middle = len(paths) // 2
        pair = formats.read(paths[middle - 1], paths[middle + 1])
        truth = formats.read(paths[middle - 1], paths[middle]).right
        decoded = api.decode(api.encode(pair, quality=QUALITY))
        figures[name] = _figures(pair, truth) + _figures(decoded, truth)
    return Findings([by_name("PSNR of the middle view", _COLUMNS, figures, "scene")])


def _figures(pair: StereoPair, truth: View) -> list[float]:
    views = (
        stereocodec.interpolate(pair.left, pair.right, method=method)
        for method in ("discover", "mr", "br")
    )
    bit_depth = pair.bit_depth or 8 * truth.itemsize
    plain, *refined = (psnr(mean_squared_error(truth, view), bit_depth) for view in views)
    return [plain, *(each - plain for each in refined)]
