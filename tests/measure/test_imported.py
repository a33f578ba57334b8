import math

import pytest

from stereocodec import StereoCodecError
from stereocodec.measure.benchmark import Conditions, Results
from stereocodec.measure.imported import Row, add_rows, read_rows
from stereocodec.measure.points import Point

PAIRS = ["café", "drive/0007", "000046", "=a"]
HEADER = "pair,codec,bytes,psnr\n"


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "mine.csv").write_bytes(content if type(content) is bytes else content.encode())
        return read_rows([tmp_path / "mine.csv"], PAIRS, ["JPEG"])

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}café,Müller,12345,31.5",
        "sep=;\r\nPair;Codec;Bytes;PSNR (dB);\r\ncafé;Müller;12.345;31,5;\r\n;;;;\r\n",
        'Results, 2nd try\n\n,psnr, codec ,pair,bytes,note\n,31.5 dB, Müller,café,"12,345",good\n',
        "pair\tcodec\tbytes\tpsnr\rcafé\tMüller\t12\xa0345\t31,50\r",
        f"{HEADER}{HEADER}Café,Müller,12345.00,3.15E+01\n",
    ],
)
def test_a_sheet_gives_the_same_row_however_it_was_saved(read, text, encoding):
    row = Row("café", "Müller", False, 12345, 0, {"psnr": 31.5})
    assert read(text.encode(encoding)) == ([row], [])


def test_names_that_a_spreadsheet_changed_are_found_and_unknown_ones_are_named(read):
    names = ["drive\\0007", "46", "'=a", "teddy", "mean"]
    rows, (notice,) = read(HEADER + "".join(f"{name},JPEG,9,30\n" for name in names))
    assert [(row.pair, row.codec) for row in rows] == [(n, "JPEG (mine.csv)") for n in PAIRS[1:]]
    assert "unknown pairs: teddy, mean" in notice


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "has no header with the columns pair, codec"),
        (b"PK\3\4\0\0\x81", "is not text"),
        ("pair,codec,psnr\ncafé,a,30", "has no column bpp or bytes"),
        ("pair,codec,bpp,psnr,PSNR\n", "has the column psnr twice"),
        (HEADER, "has no rows"),
        (f"{HEADER}café,a,9,30,5", "line 2: has more cells than the header"),
        (f"{HEADER}\ncafé,a,9,#DIV/0!", "line 3: psnr is '#DIV/0!', which is not a number"),
        (f"{HEADER}café,a,9,nan", "not a number"),
        (f"{HEADER}café,a,12.345,30.5", "bytes is '12.345', which is not a whole number"),
        (f"{HEADER}café,a,0,30", "has no rate"),
        (f"{HEADER}café,a,9", "has no psnr"),
        (f"{HEADER}café,,9,30", "names no codec"),
        (
            "pair,codec,bpp,psnr,ms_ssim\ncafé,a,1,30,14.2",
            "ms_ssim is 14.2, but must be from 0 to 1",
        ),
    ],
)
def test_a_bad_sheet_is_refused_with_its_line_and_cause(read, text, words):
    with pytest.raises(StereoCodecError, match=f"mine.csv: .*{words}"):
        read(text)


def test_rates_count_both_views_and_points_are_ranked_by_them(read):
    rows, _ = read(
        "pair,codec,bpp,bytes,psnr,lossless\n"
        "café,a,2,,40,False\ncafé,a,,250,30,False\ncafé,a,,250,30,False\ncafé,a,16,2000,,True\n"
    )
    size = {"pair": "café", "width": 40, "height": 25, "bit_depth": 8, "bytes": 1, "bpp": 1}
    measured = Point(**size, codec="JPEG", peer=True, lossless=False, setting=1, psnr=20)
    results = Results([], Conditions(), [measured])
    add_rows(results, rows)
    assert [(p.lossless, p.setting, p.bytes, p.bpp, p.psnr) for p in results.points[1:]] == [
        (False, 1, 250, 1, 30),
        (False, 2, 500, 2, 40),
        (True, 1, 2000, 8, math.inf),
    ]
    assert "the bytes are used, and they differ from the bpp" in results.notices[0]
