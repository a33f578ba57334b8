import pytest

from sicfile.errors import LimitExceededError
from sicfile.limits import MAX_PIXELS, check_pixels


@pytest.mark.parametrize(
    ("width", "height", "max_pixels", "reason"),
    [
        (10_000, 10_000, MAX_PIXELS, "100,000,000 pixels;"),
        (1_562_500, 1, MAX_PIXELS, "1,562,500 pixels on a side"),
        (3_125_000, 1, 2 * MAX_PIXELS, "3,125,000 pixels on a side"),
        (1000, 1, 1000, "1,000 pixels;"),
    ],
)
def test_the_largest_view_passes_and_one_more_line_is_refused(width, height, max_pixels, reason):
    check_pixels(width, height, max_pixels)
    for sides in (width + 1, height), (height, width + 1):
        with pytest.raises(LimitExceededError, match=reason):
            check_pixels(*sides, max_pixels)
