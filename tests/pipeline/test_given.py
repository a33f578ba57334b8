"""Every function that takes a .sic file takes it in every form."""

import io
import mmap
import os
from contextlib import ExitStack

import numpy as np
import pytest
from synthetic import shifted_pair

import stereocodec

FUNCTIONS = {
    "decode": lambda data: stereocodec.decode(data).right.tobytes(),
    "region": lambda data: stereocodec.decode(data, region=(1, 120, 2, 20)).right.tobytes(),
    "decode_view": lambda data: stereocodec.decode_view(data, "left").tobytes(),
    "salvage": lambda data: stereocodec.salvage(data).right.tobytes(),
    "preview": lambda data: stereocodec.preview(data, 16).tobytes(),
    "info": stereocodec.info,
    "restore": stereocodec.restore,
    "truncate": lambda data: stereocodec.truncate(data, 2),
}


class Trickle(io.BytesIO):
    """Like a raw file on a network, it gives less than it is asked for."""

    def read(self, size=-1):
        return super().read(min(size, 7))


def forms_of(path, stack):
    data, (reading, writing) = path.read_bytes(), os.pipe()
    os.write(writing, data)
    os.close(writing)
    file, later = stack.enter_context(path.open("rb")), io.BytesIO(b"before" + data)
    later.seek(len(b"before"))
    return {
        "path": path,
        "name": str(path),
        "bytearray": bytearray(data),
        "memoryview": memoryview(data),
        "array": np.frombuffer(data, np.uint8)[None],
        "strided array": np.frombuffer(data, np.uint8).repeat(2)[::2],
        "mmap": stack.enter_context(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)),
        "file": file,
        "file from its position on": later,
        "trickle": Trickle(data),
        "pipe": stack.enter_context(os.fdopen(reading, "rb")),
    }


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, views = tmp_path_factory.mktemp("given"), shifted_pair(4, 140, channels=1)[:2]
    (folder / "tiled").write_bytes(stereocodec.encode(*views, tile=128, effort="fast"))
    (folder / "vls").write_bytes(stereocodec.encode(*views, scheme="vls", lossless=True))
    return folder


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_form_gives_what_the_bytes_give(files, name):
    path, function = files / ("vls" if name == "truncate" else "tiled"), FUNCTIONS[name]
    expected = function(path.read_bytes())
    with ExitStack() as stack:
        for form, given in forms_of(path, stack).items():
            assert function(given) == expected, form


def test_an_open_file_stays_open_and_where_it_was(files):
    with (files / "tiled").open("rb") as file:
        stereocodec.decode_view(file, "right", (0, 0, 1, 1))
        assert file.tell() == 0


def test_a_map_of_a_damaged_file_can_be_closed_while_its_error_is_held(files, tmp_path):
    (tmp_path / "cut").write_bytes((files / "tiled").read_bytes()[:-9])
    with (
        (tmp_path / "cut").open("rb") as file,
        pytest.raises(stereocodec.DamagedFileError, match="cut short"),
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as mapped,
    ):
        stereocodec.decode_view(mapped, "left")


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("given", [None, 7, io.StringIO("text")], ids=["None", "number", "text"])
def test_anything_else_is_refused(name, given):
    with pytest.raises(stereocodec.StereoCodecError, match="its path or a binary file"):
        FUNCTIONS[name](given)


@pytest.mark.parametrize("given", [b"", bytearray(), io.BytesIO()], ids=["bytes", "buffer", "file"])
def test_an_empty_file_is_called_so(given):
    with pytest.raises(stereocodec.DamagedFileError, match="empty"):
        stereocodec.decode_view(given, "left")
