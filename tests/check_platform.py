"""Check this machine without pytest: `python tests/check_platform.py [PATTERN...]`.

It decodes the golden files and round-trips a small pair. Patterns such as "vls-*" or "round-trip-*"
choose among the checks.
"""

import platform
import sys
import time
from fnmatch import fnmatch
from functools import partial

import numpy as np
from make_vectors import fingerprint, listed, path_of, scene
from synthetic import psnr

import stereocodec

TARGET_PSNR = 36


def decodes_to_its_pixels(name, expected):
    return fingerprint(stereocodec.decode(path_of("valid", name).read_bytes())) == expected


def is_refused(name, expected):
    try:
        stereocodec.decode(path_of("invalid", name).read_bytes())
    except getattr(stereocodec, expected["error"]) as error:
        return expected["message_contains"] in str(error)
    return False


def comes_back_exactly():
    pair = scene(64, 96)
    back = stereocodec.decode(stereocodec.encode(pair, lossless=True))
    return np.array_equal(back.left, pair.left) and np.array_equal(back.right, pair.right)


def reaches_its_psnr():
    pair = scene(64, 96)
    back = stereocodec.decode(stereocodec.encode(pair, psnr=TARGET_PSNR))
    return TARGET_PSNR <= psnr([pair.left, pair.right], [back.left, back.right]) < TARGET_PSNR + 1


def checks():
    for kind, check in (("valid", decodes_to_its_pixels), ("invalid", is_refused)):
        for name, expected in listed(kind).items():
            yield name, partial(check, name, expected)
    yield "round-trip-lossless", comes_back_exactly
    yield "round-trip-lossy", reaches_its_psnr


def main(patterns):
    chosen = [each for each in checks() if any(fnmatch(each[0], pattern) for pattern in patterns)]
    failed = 0
    for name, check in chosen:
        passed = check()
        failed += not passed
        print(f"{time.process_time():5.0f} s  {'ok' if passed else 'FAILED'}  {name}", flush=True)
    print(f"{len(chosen) - failed} of {len(chosen)} checks passed on {platform.machine()}")
    return 1 if failed or not chosen else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or ["*"]))
