from contextlib import suppress

import numpy as np

from stereocodec.coefficients.embedded import cutting, layers

ZEROS = np.full(100, 0.9 * 2**24, np.int32)


def written():
    batches = (np.random.default_rng(0).random((400, 100)) < 0.1).astype(np.int32)
    writer = layers.LayerWriter()
    for batch in batches:
        writer.code_decisions(batch, ZEROS)
    return batches.tolist(), writer.finish()


def read_all(sections):
    reader, batches = layers.LayerReader(sections), []
    with suppress(layers.EndOfLayers):
        while True:
            reader.code_decisions(bits := np.zeros(100, np.int32), ZEROS)
            batches.append(bits.tolist())
    return batches


def test_any_cut_gives_true_batches_and_nearly_all_that_it_holds():
    batches, sections = written()
    total = sum(map(len, sections.values()))
    assert len(sections) == 3
    for size in [*range(40), *range(40, total, 13), *range(total - 9, total + 1)]:
        cut = cutting.first_bytes(sections, size)
        assert size - cutting.HEADER_BYTES <= sum(map(len, cut.values())) <= size
        kept = read_all(cut)
        assert kept == batches[: len(kept)]
        assert len(kept) >= len(batches) * size / total - 10
    assert kept == batches


def test_a_cut_keeps_the_other_sections_even_where_no_layer_fits():
    _, sections = written()
    others = {"weights": b"needed", "unknown_238": b"skippable"}
    assert cutting.longest_cut(others | sections, fits=lambda _: False) == others
    assert cutting.longest_cut(others | sections, fits=lambda _: True) == others | sections


def test_reading_ends_at_a_missing_layer():
    batches, sections = written()
    del sections["layer_1"]
    assert read_all(sections) == batches[:164]  # the first to reach 2**14 decisions
