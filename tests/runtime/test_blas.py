import numpy as np
import pytest
from synthetic import layered_pair
from threadpoolctl import threadpool_info, threadpool_limits

import stereocodec
from stereocodec.runtime.blas import one_blas_thread


def fewest_threads():
    return min(each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas")


@pytest.fixture(autouse=True)
def two_threads():
    if not any(each["user_api"] == "blas" for each in threadpool_info()):
        pytest.skip("this NumPy's BLAS has no count of threads")
    with threadpool_limits(2, "blas"):
        yield


def test_the_last_of_overlapping_callers_gives_the_threads_back():
    first, second = one_blas_thread(), one_blas_thread()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    between = fewest_threads()
    second.__exit__(None, None, None)
    assert (between, fewest_threads()) == (1, 2)


@pytest.mark.parametrize("scheme", ["predictive", "vls"])
def test_an_encoder_solves_its_equations_on_one_thread(monkeypatch, scheme):
    scene, solve, seen = layered_pair(300, 232, 3, 11), np.linalg.solve, set()

    def watched(*arguments):
        seen.add(fewest_threads())
        return solve(*arguments)

    monkeypatch.setattr(np.linalg, "solve", watched)
    stereocodec.encode(scene.left, scene.right, lossless=True, scheme=scheme)
    assert seen == {1}
    assert fewest_threads() == 2
