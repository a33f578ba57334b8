import math

import pytest
from click.testing import CliRunner
from PIL import Image
from synthetic import layered_pair, texture

from stereocodec.cli import program
from stereocodec.measure.papers import PARTS
from stereocodec.measure.papers.page import publish
from stereocodec.measure.papers.study import Findings, by_name, psnr_at, psnr_gain
from stereocodec.measure.report.tables import Table


def line(offset, rates):
    """Three decibels for each doubling of the rate."""
    return [(rate, offset + 3 * math.log2(rate)) for rate in rates]


def test_a_gain_counts_only_the_rates_asked_for_that_both_curves_reach():
    anchor = line(30, (1, 2, 4, 8))
    steeper = [(rate, 30 + 4 * math.log2(rate)) for rate in (2, 4, 8, 16)]
    assert psnr_gain(steeper, anchor) == pytest.approx(2)
    assert psnr_gain(steeper, anchor, (4, 100)) == pytest.approx(2.5)
    assert psnr_gain(steeper, anchor, (0.1, 1.5)) is None
    assert psnr_gain(steeper, anchor, (20, 30)) is None
    assert psnr_at(anchor, 3) == pytest.approx(30 + 3 * math.log2(3))
    assert math.isnan(psnr_at(anchor, 9))


def test_a_mean_says_when_figures_are_missing():
    table = by_name("", [("x", "{:g}".format)], {"a": [1], "b": [math.nan], "c": [4]})
    assert [row[1] for row in table.rows] == ["1", "n/a", "4", "2.5 (2 of 3)"]


def test_only_the_parts_own_place_in_a_page_changes_and_names_stay_text(tmp_path):
    page = tmp_path / "page.md"
    before, after = "Intro\n<!-- begin r -->", "<!-- end r -->\n<!-- begin x -->x<!-- end x -->\n"
    page.write_text(f"{before}old{after}")
    findings = Findings([Table("T", ["pair"], [["a|b\n<!-- end r -->"]])])
    for _ in range(2):
        publish(page, "r", findings)
    table = "T:\n\n| pair |\n| --- |\n| a\\|b \\<!-- end r --\\> |"
    assert page.read_text() == f"{before}\n\n{table}\n\n{after}"


@pytest.fixture
def folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("pairs/card", "scenes/tsukuba"):
        (tmp_path / folder).mkdir(parents=True)
    for name, view in zip(
        ("left", "right"), layered_pair(48, 64, channels=1, noise=2), strict=False
    ):
        Image.fromarray(view).save(f"pairs/card/{name}.png")
    for number in (1, 2, 3):
        view = texture(48, 80)[:, 2 * number : 2 * number + 64]
        Image.fromarray(view).save(f"scenes/tsukuba/view{number}.png")
    return tmp_path


def test_one_command_makes_every_table_and_plot(folders):
    arguments = "papers pairs --multiview scenes -o out.md"
    assert CliRunner().invoke(program, arguments, catch_exceptions=False).exit_code == 0
    text = (folders / "out.md").read_text(encoding="utf-8")
    for part in PARTS:
        rows = text.split(f"<!-- begin {part} -->")[1].split("<!-- end")[0]
        assert any(f"| {name} |" in rows for name in ("card", "tsukuba", "jdblmo")), part
    plots = sorted(path.name for path in folders.glob("*.png"))
    assert plots == ["out-dense.png", "out-jdblmo.png", "out-r.png"]


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("--only interpolation", 2, "--multiview"),
        ("--multiview pairs", 1, "no scene"),
        ("--multiview missing", 1, "missing"),
        ("-o pairs/card/left.png", 2, ".md"),
    ],
)
def test_bad_input_gets_one_line(folders, arguments, status, cause):
    result = CliRunner().invoke(program, f"papers pairs {arguments}", catch_exceptions=False)
    assert (result.exit_code, len(result.stderr.splitlines())) == (status, 1)
    assert cause in result.stderr
