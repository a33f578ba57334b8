import base64
import http.client
import io
import json
import os
import time
import zipfile
from datetime import datetime
from urllib.parse import unquote, urlsplit

import numpy as np
import pytest
import stereo_files as files
from PIL import Image
from stereo_files import LEFT, RIGHT

import stereocodec
from stereocodec import Metadata, StereoPair
from stereocodec.viewer.captions import time_taken
from stereocodec.viewer.gallery import thumbnails


def coded(left=LEFT, right=RIGHT, *rest):
    return stereocodec.encode(StereoPair(left, right, *rest), lossless=True, scheme="independent")


class Client:
    def __init__(self, url):
        self.address = urlsplit(url)
        while (listing := self.json("list/0"))["searching"]:
            time.sleep(0.01)
        self.index = {row["path"]: index for index, row in enumerate(listing["entries"])}

    def get(self, route, prefix=None, **headers):
        connection = http.client.HTTPConnection(self.address.netloc)
        connection.request("GET", (prefix or self.address.path) + route, headers=headers)
        response = connection.getresponse()
        response.body = response.read()
        connection.close()
        return response

    def json(self, route):
        return json.loads(self.get(route).body)

    def thumbnail(self, name):
        return self.json(f"thumbnail/{self.index[name]}")

    def save(self, name, kind):
        response = self.get(f"save/{self.index[name]}/{kind}")
        return unquote(response.headers["Content-Disposition"].split("''")[1]), response.body


def picture(url):
    return Image.open(io.BytesIO(base64.b64decode(url.split(",")[1])))


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "archive"
    (folder / "trip").mkdir(parents=True)
    (folder / "a.sic").write_bytes(coded(LEFT, RIGHT, 8, Metadata(files.exif())))
    (folder / "cut.sic").write_bytes(coded()[:-30])
    (folder / "trip" / "b.MPO").write_bytes(files.mpo())
    (folder / "trip" / "renamed.jpg").write_bytes(files.mpo())
    (folder / "trip" / "single.jpg").write_bytes(files.jpeg(LEFT))
    stereocodec.write(StereoPair(LEFT, RIGHT), folder / "c_L.png", folder / "c_R.png")
    (folder / ".hidden.sic").write_bytes(coded())
    (folder / "$RECYCLE.BIN").mkdir()
    (folder / "$RECYCLE.BIN" / "deleted.mpo").write_bytes(files.mpo())
    (folder / "notes.txt").write_text("private")
    return folder


@pytest.fixture
def client(folder, serve):
    return Client(serve(folder))


def test_every_kind_of_pair_is_listed_and_nothing_else(client):
    assert set(client.index) == {"a.sic", "cut.sic", "c", "trip/b.MPO", "trip/renamed.jpg"}


@pytest.mark.skipif(os.name != "posix", reason="needs links and pipes")
def test_loops_pipes_and_odd_names_stop_nothing(folder, serve):
    (folder / "trip" / "up").symlink_to(folder.parent)
    (folder / "trip" / "here").symlink_to(folder / "trip")
    (folder / "gone.sic").symlink_to("nowhere")
    os.mkfifo(folder / "pipe.sic")
    odd = 'line\r\nbreak "é" 100%.mpo'
    (folder / odd).write_bytes(files.mpo())
    client = Client(serve(folder))
    assert len(client.index) == 7 and "No such file" in client.thumbnail("gone.sic")["error"]
    assert client.save(odd, "original") == (odd, files.mpo())


def test_only_this_machine_with_the_token_is_answered(client, folder, serve):
    assert client.address.hostname == "127.0.0.1"
    assert client.get("", Host=f"localhost:{client.address.port}").status == 200
    for host in (f"example.org:{client.address.port}", "127.0.0.1", ""):
        assert client.get("list/0", Host=host).status == 403
    for prefix in ("/", "/wrong/", urlsplit(serve(folder)).path):
        assert client.get("list/0", prefix).status == 403


def test_nothing_but_a_listed_entry_can_be_asked_for(client):
    for route in (
        "notes.txt",
        "thumbnail/../notes.txt",
        "thumbnail/5",
        "thumbnail/-1",
        "save/0",
        "save/0/png",
    ):
        assert client.get(route).status == 404


@pytest.mark.parametrize("name", ["a.sic", "c", "trip/b.MPO"])
def test_thumbnail_and_viewer_show_the_pair(client, name):
    thumbnail = client.thumbnail(name)
    assert (thumbnail["width"], thumbnail["height"]) == (32, 24)
    assert np.abs(np.array(picture(thumbnail["source"]), int) - LEFT).mean() < 8
    layers = client.json(f"pair/{client.index[name]}")["layers"]
    assert files.shows(StereoPair(*(np.array(picture(each["source"])) for each in layers.values())))


def test_large_view_is_shrunk_and_keeps_its_alpha(folder, serve):
    view = np.full((10, 640, 2), (200, 50), np.uint8)
    (folder / "wide.sic").write_bytes(coded(view, view))
    thumbnail = picture(Client(serve(folder)).thumbnail("wide.sic")["source"])
    assert np.array_equal(thumbnail, view[:5, :320])


def test_rough_thumbnail_is_the_cameras_thumbnail_without_its_bars(folder, serve):
    block = files.exif_with_thumbnail(np.pad(np.full((16, 32), 200, np.uint8), ((8, 8), (0, 0))))
    views = LEFT[:16], RIGHT[:16]
    (folder / "d.sic").write_bytes(coded(*views, 8, Metadata(block)))
    (folder / "d.mpo").write_bytes(files.mpo(views, options=[{"exif": block}, {}]))
    client = Client(serve(folder))
    for name in ("d.sic", "d.mpo"):
        route = f"thumbnail/{client.index[name]}/rough"
        rough = client.json(route)
        assert rough["isRough"]
        assert np.array_equal(picture(rough["source"]), np.full((16, 32, 3), 200))
        assert client.thumbnail(name) == client.json(route) != rough
    assert client.json(f"thumbnail/{client.index['c']}/rough") == {"isRough": True}


def test_date_is_the_cameras_or_else_the_files(client, folder):
    os.utime(folder / "trip" / "b.MPO", (0, datetime(2011, 5, 6, 7, 8).timestamp()))
    assert client.thumbnail("a.sic")["date"] == "2020-01-02 03:04"
    assert client.thumbnail("trip/b.MPO")["date"] == "2011-05-06 07:08"


@pytest.mark.parametrize(
    ("written", "time"),
    [
        ("2012/03/19 22:43:06", datetime(2012, 3, 19, 22, 43, 6)),
        ("2012-03-19T22:43:06+01:00", datetime(2012, 3, 19, 22, 43, 6)),
        ("2012.03.19", datetime(2012, 3, 19)),
        ("0000:00:00 00:00:00", None),
        ("    :  :     :  :  ", None),
    ],
)
def test_cameras_time_is_read_whatever_parts_its_numbers(written, time):
    tags = Image.Exif()
    tags.get_ifd(0x8769)[0x9003] = written
    assert time_taken(Metadata(tags.tobytes())) == time


def test_damaged_file_says_so_everywhere(client):
    for route in ("thumbnail/%d", "pair/%d", "save/%d/mpo"):
        answer = client.json(route % client.index["cut.sic"])
        assert answer["damaged"] and "cut short" in answer["error"]


def test_thumbnail_is_made_again_only_when_its_file_changes(client, folder, serve, monkeypatch):
    first = client.thumbnail("a.sic")
    monkeypatch.setattr(thumbnails, "thumbnail", lambda *_: {"made": "again"})
    later = Client(serve(folder))
    assert later.thumbnail("a.sic") == first
    os.utime(folder / "a.sic", (1, 1))
    assert later.thumbnail("a.sic") == {"made": "again"}


@pytest.mark.parametrize("holds_the_cache", [False, True])
def test_nothing_is_written_into_the_folder(folder, serve, tmp_path, holds_the_cache):
    shown = tmp_path if holds_the_cache else folder
    before = sorted(shown.rglob("*"))
    client = Client(serve(shown))
    for route in ("thumbnail/0", "pair/0", "save/0/mpo"):
        assert b'"error"' not in client.get(route).body
    assert sorted(shown.rglob("*")) == before
    assert len(list(tmp_path.glob("cache/stereocodec/thumbnails/*"))) == (not holds_the_cache)


@pytest.mark.parametrize(
    ("kind", "name", "layout"), [("mpo", "a.mpo", None), ("jpeg", "a-side-by-side.jpg", "lr")]
)
def test_pair_is_saved_in_another_format(client, tmp_path, kind, name, layout):
    saved_name, data = client.save("a.sic", kind)
    (tmp_path / name).write_bytes(data)
    assert saved_name == name and files.shows(stereocodec.read(tmp_path / name, layout=layout))


def test_original_of_two_files_is_a_zip(client, folder):
    name, data = client.save("c", "original")
    archive = zipfile.ZipFile(io.BytesIO(data))
    assert (name, archive.namelist()) == ("c.zip", ["c_L.png", "c_R.png"])
    assert archive.read("c_R.png") == (folder / "c_R.png").read_bytes()


def test_archived_photo_has_its_sources_date_and_is_saved_byte_for_byte(folder, serve):
    source = folder / "trip" / "b.MPO"
    os.utime(source, (0, datetime(2012, 3, 4, 5, 6).timestamp()))
    (folder / "d.sic").write_bytes(stereocodec.encode_file(source, lossless=True, effort="fast"))
    client = Client(serve(folder))
    assert client.thumbnail("d.sic")["date"] == "2012-03-04 05:06"
    for name in ("d.sic", "trip/b.MPO"):
        assert client.json(f"saves/{client.index[name]}")["original"]["title"] == "Original"
        for kind in ("original", "mpo"):
            assert client.save(name, kind) == ("b.MPO", source.read_bytes())
    assert client.save("trip/renamed.jpg", "mpo") == ("renamed.mpo", files.mpo())


def test_lossy_copy_does_not_pass_for_the_original(folder, serve):
    data = stereocodec.encode_file(folder / "trip" / "b.MPO", quality=50, scheme="independent")
    (folder / "d.sic").write_bytes(data)
    client = Client(serve(folder))
    offers = client.json(f"saves/{client.index['d.sic']}")
    assert offers["original"]["title"] == "Lossy copy" and "loss" in offers["mpo"]["note"]
    assert client.save("d.sic", "original")[0] == "b-lossy.MPO"


def test_saved_jpeg_of_dim_sensor_data_is_as_bright_as_the_viewer(folder, serve, tmp_path):
    names = folder / "e_L.png", folder / "e_R.png"
    stereocodec.write(StereoPair(*(view.astype(np.uint16) << 4 for view in (LEFT, RIGHT))), *names)
    data = stereocodec.encode_file(*names, lossless=True, scheme="independent")
    (folder / "e.sic").write_bytes(data)
    client = Client(serve(folder))
    for name in ("e", "e.sic"):
        (tmp_path / "e.mpo").write_bytes(client.save(name, "mpo")[1])
        assert files.shows(stereocodec.read(tmp_path / "e.mpo"))


def test_original_of_a_file_without_a_record_is_named_after_it(client):
    name, data = client.save("a.sic", "original")
    archive = zipfile.ZipFile(io.BytesIO(data))
    assert (name, archive.namelist()) == ("a.zip", ["a_left.png", "a_right.png"])
