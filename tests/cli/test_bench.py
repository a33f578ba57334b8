import csv
import json
import shutil
import sys
from xml.etree import ElementTree

import imagecodecs
import numpy as np
import pytest
import stereo_files
from browser_page import Page
from browsers import start_chromium
from click.testing import CliRunner
from PIL import Image
from ssimulacra2 import compute_ssimulacra2
from synthetic import psnr, shifted_pair

import stereocodec
from stereocodec.cli import program
from stereocodec.measure.bjontegaard import psnr_difference, rate_difference

ODD_NAME = "=1+1 <b>$x^$"


def add_pair(folder, name, height=48, width=64, **kind):
    scene = shifted_pair(height, width, noise=1, **kind)
    folder.mkdir(exist_ok=True)
    for mark, view in (("L", scene.left), ("R", scene.right)):
        Image.fromarray(view).save(folder / f"{name}_{mark}.png")
    return scene


def run(command, *arguments):
    arguments = [command, *map(str, arguments)]
    return CliRunner().invoke(program, arguments, catch_exceptions=False)


def bench(folder, *options):
    return run("bench", folder / "pairs", "-o", folder / "report", *options)


def read_json(folder):
    return json.loads((folder / "report/results.json").read_text())


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bench")
    scene = add_pair(folder / "pairs", "large", 161, 170, channels=1)
    add_pair(folder / "pairs", ODD_NAME)
    add_pair(folder / "pairs", "broken")
    (folder / "pairs/broken_R.png").write_bytes(b"\x89PNG")
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "av", None)
        result = bench(folder, "--scheme=residual", "-q20,50", "-q80", "--peers=jpeg2000,hevc")
    return folder, scene, result


def test_a_point_is_that_of_a_real_file(measured):
    folder, scene, _ = measured
    wanted = {"pair": "large", "codec": "residual", "setting": 50}
    (point,) = (each for each in read_json(folder)["points"] if wanted.items() <= each.items())
    data = stereocodec.encode(scene.left, scene.right, quality=50, scheme="residual")
    pair = stereocodec.decode(data)
    assert point["bytes"] == sum(point["sections"].values()) == len(data)
    assert point["psnr"] == pytest.approx(psnr([scene.left, scene.right], [pair.left, pair.right]))
    assert 0.8 < point["ms_ssim"] < 1
    assert set(point["map_entropy_bits"]) == {"block_lengths", "disparities"}


def test_the_summary_is_the_mean_of_the_pairs_differences(measured):
    folder, _, result = measured
    curves = {}
    for point in read_json(folder)["points"]:
        if not point["lossless"]:
            curve = curves.setdefault((point["pair"], point["peer"]), [])
            curve.append((point["bytes"], point["psnr"]))
    mean = np.mean(
        [rate_difference(curves[n, False], curves[n, True]) for n in ("large", ODD_NAME)]
    )
    assert f"residual JPEG 2000 {mean:+.1f}%" in " ".join(result.stdout.split())
    assert "Lossless" in result.stdout


def test_an_unreadable_pair_and_an_absent_peer_are_named(measured):
    folder, _, result = measured
    assert result.exit_code == 1
    assert "2 of 3 pairs measured" in result.stdout
    for text in (result.stderr, (folder / "report/index.html").read_text()):
        assert text.count("broken_R.png") == 1
        assert "HEVC is absent" in text


def test_names_stay_text(measured):
    report = measured[0] / "report"
    with (report / "results.csv").open(newline="") as file:
        assert {row["pair"] for row in csv.DictReader(file)} == {f"'{ODD_NAME}", "large"}
    page = (report / "index.html").read_text()
    assert "=1+1 &lt;b&gt;$x^$" in page
    assert "<b>" not in page


def test_plots_come_in_both_formats(measured):
    report = measured[0] / "report"
    for name in ("rate-distortion", "ms-ssim", "pair-plots/pair-1", "pair-plots/pair-2"):
        assert Image.open(report / f"{name}.png").format == "PNG"
        assert ElementTree.parse(report / f"{name}.svg").getroot().tag.endswith("svg")


def test_on_a_phone_row_names_stay_in_sight_and_plots_keep_their_size(measured):
    script = """
        const tables = [...document.querySelectorAll(".scroll")];
        const names = [...document.querySelectorAll("td.name")];
        const places = () => names.map(name => Math.round(name.getBoundingClientRect().left));
        const before = places(), plot = document.querySelector("img");
        tables.forEach(table => table.scrollLeft = 1000);
        const scrolled = tables.filter(table => table.scrollLeft).length;
        return [before, places(), scrolled, plot.width / plot.naturalWidth];
    """
    with start_chromium() as browser:
        page = Page(browser, (measured[0] / "report/index.html").as_uri(), 390, 800, "img")
        page.wait(lambda: page.find("img").get_property("naturalWidth"))
        before, after, scrolled, scale = browser.execute_script(script)
        assert browser.execute_script("return document.documentElement.scrollWidth") <= 390
    assert scrolled
    assert after == before
    assert scale > 0.9


def test_differences_are_given_by_ms_ssim_and_on_the_mean_curves_too(measured):
    report = read_json(measured[0])

    def curve(peer, column, pairs):
        points = [p for p in report["points"] if p["peer"] == peer and not p["lossless"]]
        rows = [[(p["bpp"], p[column]) for p in points if p["pair"] == pair] for pair in pairs]
        return np.mean(rows, axis=0)

    curves = [curve(peer, "ms_ssim", ["large"]) for peer in (False, True)]
    in_decibels = [[(bpp, -10 * np.log10(1 - value)) for bpp, value in each] for each in curves]
    (by_ms_ssim,) = report["ms_ssim_comparisons"]
    assert by_ms_ssim["rate_percent"] == pytest.approx(rate_difference(*in_decibels))
    assert by_ms_ssim["ms_ssim_decibels"] == pytest.approx(psnr_difference(*in_decibels))

    curves = [curve(peer, "psnr", ["large", ODD_NAME]) for peer in (False, True)]
    on_means = report["mean_curve_comparisons"][0]
    assert (on_means["pair"], on_means["measure"]) == ("mean of 2 pairs", "PSNR")
    assert on_means["rate_percent"] == pytest.approx(rate_difference(*curves))
    assert {each["measure"] for each in report["comparisons"]} == {"PSNR"}


def test_a_users_codec_is_in_every_table_and_plot_and_may_be_the_anchor(measured, tmp_path):
    shutil.copytree(measured[0], tmp_path, dirs_exist_ok=True)
    with (tmp_path / "report/results.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["codec"] == "residual"]
    lines = [
        f"{row['pair']};<i>mine;{2 * int(row['bytes'])};{row['psnr'] or 'inf'};{row['ms_ssim']}"
        for row in rows
    ]
    text = "\n".join(["Pair;Codec;Bytes;PSNR;MS-SSIM", *lines, "teddy;<i>mine;9;30;"])
    (tmp_path / "mine.csv").write_text(text.replace(".", ","))
    options = ["--scheme=residual", "-q20,50,80", "--peers=jpeg2000", "--anchor=<I>MINE"]
    result = bench(tmp_path, *options, "--points", tmp_path / "mine.csv")
    assert "unknown pairs: teddy" in result.stderr

    report = read_json(tmp_path)
    for kind in ("comparisons", "ms_ssim_comparisons", "mean_curve_comparisons"):
        assert {each["anchor"] for each in report[kind]} == {"<i>mine"}
        assert {each["codec"] for each in report[kind]} == {"residual", "JPEG 2000"}
        rates = [each["rate_percent"] for each in report[kind] if each["codec"] == "residual"]
        assert rates == pytest.approx([-50] * len(rates), abs=0.05)
    for name in ("rate-distortion", "ms-ssim", "pair-plots/pair-2"):
        assert "&lt;i&gt;mine" in (tmp_path / f"report/{name}.svg").read_text()
    assert "<i>" not in (tmp_path / "report/index.html").read_text()


def test_an_unknown_anchor_and_points_within_the_report_are_refused_at_once(measured):
    folder = measured[0]
    result = bench(folder, "--peers=jpeg", "--anchor=hevc")
    assert (result.exit_code, "codecs: predictive, JPEG" in result.stderr) == (2, True)
    result = bench(folder, "--force", "--points", folder / "report/results.csv")
    assert (result.exit_code, "is an input too" in result.stderr) == (1, True)
    assert (folder / "report/journal.jsonl").stat().st_size


def test_trimmed_views_are_measured_anew(tmp_path):
    scene = add_pair(tmp_path / "pairs", "a")
    options = ["--scheme=independent", "--peers=none", "--no-lossy", "--trim"]
    bench(tmp_path, *options, 0, 0, 0, 0)
    bench(tmp_path, *options, 1, 2, 3, 4)
    (point,) = read_json(tmp_path)["points"]
    views = scene.left[1:-2, 3:-4], scene.right[1:-2, 3:-4]
    assert point["bytes"] == len(stereocodec.encode(*views, lossless=True, scheme="independent"))
    assert point["bpp"] == 8 * point["bytes"] / (2 * 45 * 57)
    result = bench(tmp_path, *options, 24, 24, 0, 0)
    assert (result.exit_code, "a: --trim leaves nothing of 64×48" in result.stderr) == (1, True)


def test_depth_is_judged_by_the_truth_or_else_by_the_uncoded_views(tmp_path):
    for name in ("known", "unknown"):
        add_pair(tmp_path / "pairs", name, dx=5)
    truth = np.where(np.arange(48) < 32, 5 * 4, 9 * 4).repeat(64).reshape(48, 64).astype(np.uint8)
    for mark in "LR":
        Image.fromarray(truth).save(tmp_path / f"pairs/known-truth_{mark}.png")
    options = ["--tune=depth", "--effort=fast", "-q0,60", "--peers=jpeg", "--anchor=jpeg"]
    result = bench(tmp_path, *options, "--truth", tmp_path / "pairs/{pair}-truth_L.png")
    assert "known-truth is left out" in result.stderr
    assert "no true disparities were found for unknown" in result.stderr
    report = read_json(tmp_path)
    exact = {each["pair"]: each for each in report["points"] if each["lossless"]}
    assert exact["known"]["wrong_sgbm"] == pytest.approx(33, abs=2)
    assert (exact["unknown"]["wrong_sgbm"], exact["unknown"]["truth"]) == (0, None)
    assert {each["measure"] for each in report["comparisons"]} >= {"PSNR", "% wrong by BM"}
    assert (tmp_path / "report/depth-sgbm.png").exists()


def test_curves_that_do_not_meet_give_a_warning_and_no_number(tmp_path):
    add_pair(tmp_path / "pairs", "a")
    result = bench(tmp_path, "--scheme=independent", "-q99,100", "--peers=jpeg", "--no-lossless")
    assert result.exit_code == 0
    assert "the curves share only 0% of their PSNR range" in result.stderr
    assert read_json(tmp_path)["comparisons"][0]["rate_percent"] is None


def test_a_report_resumes_unless_forced_and_jobs_change_no_figure(tmp_path):
    add_pair(tmp_path / "pairs", "a", channels=1, bit_depth=12)
    options = ["--scheme=independent", "--peers=png", "--no-lossy"]
    bench(tmp_path, *options)
    first = read_json(tmp_path)["points"]
    assert "2 points are saved, and 0 remain" in bench(tmp_path, *options).stderr
    assert read_json(tmp_path)["points"] == first
    assert "Resuming" not in bench(tmp_path, *options, "--force", "--jobs=2").stderr
    again = read_json(tmp_path)["points"]
    assert [(each["bytes"], each["bit_depth"]) for each in again] == [
        (each["bytes"], 12) for each in first
    ]


def test_a_strangers_files_are_not_replaced(tmp_path):
    add_pair(tmp_path / "pairs", "a")
    (tmp_path / "report").mkdir()
    (tmp_path / "report/index.html").write_text("mine")
    assert [bench(tmp_path).exit_code for _ in range(2)] == [1, 1]
    assert (tmp_path / "report/index.html").read_text() == "mine"


@pytest.mark.parametrize(
    "option", ["-q101", "-qnan", "--peers=gif", "--effort=fast,", "--jobs=0", "--scheme=jpeg,vls"]
)
def test_a_bad_list_is_wrong_usage(tmp_path, option):
    assert bench(tmp_path, option).exit_code == 2


def test_the_tuning_for_the_eye_is_scored_and_meets_the_peers_of_that_tuning(tmp_path):
    scene = add_pair(tmp_path / "pairs", "a")
    result = bench(tmp_path, "--tune=psnr,perceptual", "-q50,90", "--peers=avif", "--no-lossless")
    report = read_json(tmp_path)
    kinds = {(each["codec"], each["anchor"], each["measure"]) for each in report["comparisons"]}
    assert {kind for kind in kinds if kind[2] != "Butteraugli"} == {
        ("predictive", "AVIF", "PSNR"),
        ("predictive perceptual", "AVIF perceptual", "SSIMULACRA 2"),
        ("predictive perceptual", "predictive", "SSIMULACRA 2"),
    }
    assert "at equal SSIMULACRA 2" in result.stdout
    assert (tmp_path / "report/ssimulacra2.svg").exists()

    pair = stereocodec.decode(stereocodec.encode(*scene[:2], quality=50, tune="perceptual"))
    stereocodec.write(pair, tmp_path / "L.png", tmp_path / "R.png")
    scores = [
        compute_ssimulacra2(tmp_path / f"pairs/a_{side}.png", tmp_path / f"{side}.png")
        for side in "LR"
    ]
    point = next(each for each in report["points"] if each["tune"] == "perceptual")
    assert point["ssimulacra2"] == pytest.approx(np.mean(scores))


@pytest.mark.parametrize(("tune", "library"), [("perceptual", "ssimulacra2"), ("depth", "cv2")])
def test_a_tuning_is_refused_at_once_without_its_library(tmp_path, monkeypatch, tune, library):
    add_pair(tmp_path / "pairs", "a")
    monkeypatch.setitem(sys.modules, library, None)
    result = bench(tmp_path, f"--tune={tune}")
    assert (result.exit_code, "`peers` extra" in result.stderr) == (1, True)


def test_originals_stand_beside_the_peers_which_get_each_jpeg_alone(tmp_path):
    lepton = pytest.importorskip("lepton_jpeg_python")
    add_pair(tmp_path / "pairs", "png")
    source, data = tmp_path / "pairs/camera.mpo", stereo_files.mpo()
    source.write_bytes(data)
    (tmp_path / "pairs/sphere.vr.jpg").write_bytes(stereo_files.vr180())
    result = bench(tmp_path, "--scheme=jpeg")
    assert result.exit_code == 0
    assert "png: jpeg is left out: the source is not JPEG" in result.stderr
    points = read_json(tmp_path)["points"]
    assert len(points) == 8
    second = data.rindex(b"\xff\xd8\xff")
    parts = data[:second], data[second:]
    assert {each["codec"]: each["bytes"] for each in points if each["pair"] == "camera"} == {
        "jpeg": len(stereocodec.encode_file(source, lossless=True)),
        "JPEG": len(data),
        "Lepton": sum(len(lepton.compress_bytes(part)) for part in parts),
        "JPEG XL": sum(len(imagecodecs.jpegxl_encode_jpeg(part)) for part in parts),
    }


def test_speed_gives_the_ratios_and_the_memory_at_a_size(tmp_path):
    add_pair(tmp_path, "a")
    result = run("speed", tmp_path, "--scheme=independent", "--megapixels=0.03")
    assert "processor time on one thread" in result.stdout
    rows = [line.replace(",", "").split() for line in result.stdout.splitlines()]
    race = {row[1]: [*map(float, row[2:4] + row[5:])] for row in rows if row[:1] == ["small"]}
    ours, x265, openjpeg = (race[codec] for codec in ("independent", "x265", "OpenJPEG"))
    ratios = ours[0] / x265[0], ours[0] / openjpeg[0], ours[1] / openjpeg[1]
    assert ours[2:] == pytest.approx(ratios, rel=0.03, abs=0.01)
    (memory,) = (row for row in rows if row[:1] == ["independent"])
    assert memory[1] == "200×150"
    assert 20 < int(memory[-1]) < 400


def test_speed_goes_by_the_clock_when_it_is_given_threads(tmp_path):
    add_pair(tmp_path, "a")
    result = run("speed", tmp_path, "--scheme=independent", "--peers=none", "--threads=2")
    assert "by the clock, on 2 threads" in result.stdout
    assert "small   independent" in result.stdout
