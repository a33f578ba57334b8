import pytest
import stereo_files as files
from stereo_files import shows

from stereocodec import UnusablePictureError, read, write
from stereocodec.formats.metadata.xmp import Packet


@pytest.mark.parametrize("as_element", [False, True])
def test_right_view_comes_from_pieces_in_any_order(put, as_element):
    assert shows(read(put(files.vr180(as_element, arrange=reversed))))


def test_right_view_is_not_kept_in_the_metadata_too(put):
    packet = read(put(files.vr180())).left_metadata.xmp
    assert b"a hill" in packet
    assert not any(name in packet for name in (b"GImage:Data", b"GImage:Mime", b"HasExtendedXMP"))


def test_pair_written_as_a_jpeg_no_longer_claims_an_embedded_view(put, tmp_path):
    write(read(put(files.vr180())), tmp_path / "out.jps")
    assert shows(read(tmp_path / "out.jps"))


def test_right_view_shares_the_orientation_and_profile_of_the_left(put):
    pair = read(put(files.vr180(exif=files.exif(orientation=6), icc_profile=files.PROFILE)))
    assert shows(pair)
    assert (pair.right_metadata.icc_profile, pair.right_metadata.exif) == (files.PROFILE, b"")


@pytest.mark.parametrize("kept", [slice(0), slice(1, None), slice(-1)])
def test_lost_pieces_are_reported(put, kept):
    with pytest.raises(UnusablePictureError, match="right view is lost"):
        read(put(files.vr180(arrange=lambda pieces: pieces[kept])))


def test_portrait_with_its_unblurred_copy_is_not_stereo(put):
    depth = 'xmlns:GDepth="http://ns.google.com/photos/1.0/depthmap/"'
    with pytest.raises(UnusablePictureError, match="not a stereo pair"):
        read(put(files.vr180(main_attributes=depth)))


@pytest.mark.parametrize(
    "packet",
    [
        b'<!DOCTYPE x [<!ENTITY a "aaaa">]>' + files.xmp(elements="&a;"),
        files.xmp(elements="<a>" * 5000 + "</a>" * 5000),
        files.xmp(elements="<a/>" * 100_000),
        b'<?xml version="1.0" encoding="unheard-of"?><a/>',
        b"<a/>",
    ],
    ids=["entities", "deep", "wide", "encoding", "not RDF"],
)
def test_xmp_that_is_unsound_or_would_exhaust_memory_is_refused(packet):
    with pytest.raises(UnusablePictureError, match="XMP"):
        Packet(packet).to_bytes()
