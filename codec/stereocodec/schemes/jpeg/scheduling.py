"""Two pieces of work at once."""

from collections.abc import Callable
from typing import Any, TypeVar

from stereocodec.runtime.threads import parallel_map, thread_count
from stereocodec.schemes.base import LEFT
from stereocodec.schemes.jpeg.arrangement import Arrangement

First = TypeVar("First")
Second = TypeVar("Second")

_LARGE = 2_000_000  # pixels; from here on, a view mostly has several stripes


def together(
    arrangement: Arrangement, first: Callable[[], First], second: Callable[[], Second]
) -> tuple[First, Second]:
    """Each gets one thread. On large views they take turns, if there are more threads to use."""
    if thread_count() > 2 and arrangement.part(LEFT).frame.area > _LARGE:
        return first(), second()
    jobs: list[Callable[[], Any]] = [first, second]
    one, other = parallel_map(lambda job: job(), jobs)
    return one, other
