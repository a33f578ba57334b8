from dataclasses import dataclass, field

import numpy as np
import pytest
from PIL import Image

from stereocodec.collection.finding import find_sources
from stereocodec.measure.benchmark import Benchmark, Conditions
from stereocodec.measure.contender import Duration, RoundTrip
from stereocodec.measure.journal import Journal
from stereocodec.measure.variants import folder_digest


@dataclass
class Brightener:
    """A contender that adds its setting to the left view, and twice that to the right."""

    label: str = "brightener"
    version: str = "1"
    lossless: bool = False
    calls: list = field(default_factory=list)
    is_peer = True
    tune = None
    settings = (1, 2)

    def describe(self):
        return self.version

    def round_trip(self, views, setting):
        self.calls.append(setting)
        left, right = views.left + setting, views.right + 2 * setting
        return RoundTrip(30, left, right, Duration(), Duration())


def paint(folder, name, level):
    for mark in "LR":
        Image.fromarray(np.full((6, 10), level, np.uint8)).save(folder / f"{name}_{mark}.png")


@pytest.fixture
def benchmark(tmp_path):
    paint(tmp_path, "a", 10)
    paint(tmp_path, "b", 20)
    return lambda *contenders: Benchmark(
        find_sources([tmp_path]).sources, contenders, Journal(tmp_path), Conditions()
    )


def test_rate_and_psnr_count_both_views(benchmark):
    point = benchmark(Brightener()).run().points[0]
    assert point.bpp == 8 * 30 / (2 * 60)
    assert (point.psnr_left, point.psnr_right, point.psnr) == pytest.approx(
        10 * np.log10(255**2 / np.array([1, 4, 2.5]))
    )


def test_an_interrupted_benchmark_resumes_even_after_half_a_line(benchmark, tmp_path):
    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        benchmark(Brightener()).run(advance=interrupt)
    with Journal(tmp_path).path.open("a") as journal:
        journal.write('["0a1b", {"pair": "a", "wid')
    contender = Brightener()
    assert len(benchmark(contender).run().points) == 4
    assert contender.calls == [2, 1, 2]
    assert not benchmark(contender).pending


def test_only_a_changed_codec_or_picture_is_measured_again(benchmark, tmp_path):
    benchmark(Brightener("ours"), Brightener("peer")).run()
    ours, peer = Brightener("ours", version="2"), Brightener("peer")
    benchmark(ours, peer).run()
    assert (len(ours.calls), len(peer.calls)) == (4, 0)
    paint(tmp_path, "b", 21)
    assert len(benchmark(ours, peer).run().points) == 8
    assert (len(ours.calls), len(peer.calls)) == (6, 2)


def test_a_lossless_contender_that_changes_samples_gets_no_point(benchmark):
    results = benchmark(Brightener(lossless=True)).run()
    assert not results.points
    assert results.failures[0] == "a: brightener failed: lossless coding changed the samples"


def test_the_build_digest_follows_the_models_but_not_the_commands(tmp_path):
    digests = []
    for name in ("wavelet.py", "cli/bench.py", "__pycache__/wavelet.nbc", "models/normal.bin"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("1")
        digests.append(folder_digest(tmp_path))
    (tmp_path / name).write_text("2")
    assert digests[0] == digests[1] == digests[2] != digests[3] != folder_digest(tmp_path)
