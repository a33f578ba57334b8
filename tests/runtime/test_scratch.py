import threading

import numpy as np

from stereocodec.runtime.scratch import aligned, recycled, scratch

SHAPE = 7, 123_457


def test_aligned_space_starts_on_a_line_of_the_cache():
    assert all(aligned(3, size).ctypes.data % 64 == 0 for size in range(1, 20))


def test_scratch_is_kept_for_its_thread_alone():
    own, others = scratch("test", 1000), []
    thread = threading.Thread(target=lambda: others.append(scratch("test", 1000)))
    thread.start()
    thread.join()
    assert np.shares_memory(own, scratch("test", 10, 10))
    assert not np.shares_memory(own, others[0])


def test_memory_is_recycled_only_when_its_last_view_has_gone():
    first = recycled(*SHAPE)
    address, view = first.ctypes.data, first[2:].T[::2]
    del first
    second = recycled(*SHAPE)
    assert not np.shares_memory(second, view)
    del view
    assert recycled(*SHAPE).ctypes.data == address
