import threading

from stereocodec.runtime.threads import parallel_map, spans, thread_count, use_threads


def test_results_keep_their_order_and_nested_work_does_not_deadlock():
    with use_threads(2):
        table = parallel_map(lambda a: parallel_map(lambda b: a * b, range(3)), range(4))
    assert table == [[a * b for b in range(3)] for a in range(4)]


def test_one_thread_means_the_callers_own():
    with use_threads(1):
        assert set(parallel_map(lambda _: threading.get_ident(), range(4))) == {
            threading.get_ident()
        }


def test_no_count_keeps_the_one_in_force():
    with use_threads(7), use_threads(None):
        assert thread_count() == 7


def test_spans_cover_the_range_and_none_is_too_short():
    with use_threads(8):
        assert spans(10, 3) == [(0, 3), (3, 6), (6, 10)]
