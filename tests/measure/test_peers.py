import shutil
import sys

import pytest
from synthetic import psnr, shifted_pair

from stereocodec.measure.contender import LeftOut, Views
from stereocodec.measure.options import PEER_NAMES
from stereocodec.measure.peers import PEERS, PEERS_OF_ORIGINALS, find_peers
from stereocodec.pipeline.options import TUNES

KINDS = {"colour": (3, 8), "grey": (1, 8), "deep colour": (3, 12), "deep grey": (1, 16)}
SHALLOW = {"JPEG", "AVIF", "AVIF perceptual", "AV1 perceptual"}


def views_of(channels, bit_depth, height=37, width=51):
    scene = shifted_pair(height, width, dx=4, channels=channels, bit_depth=bit_depth)
    return Views(scene.left, scene.right, bit_depth)


def present(name, tunes=TUNES[:1]):
    peers, absent = find_peers([name], tunes)
    if absent:
        pytest.skip(absent[0])
    return peers


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", sorted({peer.name for peer in PEERS}))
def test_a_peer_gives_back_the_pair_and_its_settings_rise(name, kind):
    views = views_of(*KINDS[kind])
    for peer in present(name, TUNES):
        if views.bit_depth > 8 and peer.label in SHALLOW:
            with pytest.raises(LeftOut, match="8 bits"):
                peer.round_trip(views, peer.settings[0])
            continue
        coarse, fine = (peer.round_trip(views, peer.settings[end]) for end in (0, -1))
        assert (fine.right.shape, fine.right.dtype) == (views.right.shape, views.right.dtype)
        worse, better = (
            psnr([views.left, views.right], [trip.left, trip.right], views.bit_depth)
            for trip in (coarse, fine)
        )
        if peer.lossless:
            assert better == float("inf")
        else:
            assert coarse.size < fine.size
            assert better > max(worse, 33)


@pytest.mark.parametrize("name", ["hevc", "av1"])
def test_a_video_peer_predicts_the_right_view(name):
    (peer,) = present(name)
    views = views_of(3, 8, 64, 96)
    unrelated = Views(views.left, views.right[::-1, ::-1], 8)
    sizes = [peer.round_trip(each, peer.settings[2]).size for each in (views, unrelated)]
    assert sizes[0] < 0.8 * sizes[1]


def test_absent_peers_are_named_with_their_remedy(monkeypatch):
    monkeypatch.setitem(sys.modules, "av", None)
    monkeypatch.setattr(shutil, "which", lambda program: None)
    peers, absent = find_peers(["jpeg", "hevc", "av1"])
    assert [peer.label for peer in peers] == ["JPEG"]
    assert absent == [
        "HEVC is absent: it needs the `peers` extra of stereocodec",
        "AV1 is absent: it needs the programs aomenc and aomdec (Debian: aom-tools)",
    ]


def test_the_help_lists_every_peer():
    assert {peer.name for peer in (*PEERS, *PEERS_OF_ORIGINALS)} == set(PEER_NAMES)
