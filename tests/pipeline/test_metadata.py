import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sicfile.fields import deflate, varint
from sicfile.limits import MAX_METADATA_BYTES
from stereocodec import DamagedFileError, LimitExceededError, Metadata
from stereocodec.pipeline.metadata import decode_metadata, encode_metadata

items = st.sampled_from([b"", b"same"]) | st.binary(max_size=200)
metadata = st.builds(Metadata, items, items, items)


@given(metadata, metadata)
def test_each_view_keeps_its_own_metadata(left, right):
    assert decode_metadata(encode_metadata(left, right), "predictive") == (left, right)


def test_no_metadata_makes_no_section():
    assert encode_metadata(Metadata(), Metadata()) == {}


def test_a_shared_profile_is_stored_once_and_text_is_compressed():
    both = Metadata(xmp=b"<tag/>" * 9000, icc_profile=np.random.default_rng(0).bytes(100_000))
    assert len(encode_metadata(both, both)["metadata"]) < 101_000


def test_the_encoder_refuses_what_the_decoder_would():
    half = Metadata(xmp=bytes(MAX_METADATA_BYTES // 2 + 1))
    with pytest.raises(LimitExceededError):
        encode_metadata(half, half)


def test_a_claim_beyond_the_limit_is_refused():
    with pytest.raises(LimitExceededError, match="64 MiB"):
        decode_metadata(
            {"metadata": varint(MAX_METADATA_BYTES + 1) + b"\1" + bytes(4)}, "predictive"
        )


def test_more_data_than_claimed_is_refused():
    with pytest.raises(DamagedFileError, match="'metadata'"):
        decode_metadata({"metadata": b"\5" + bytes(5) + deflate(bytes(10**6))}, "predictive")
