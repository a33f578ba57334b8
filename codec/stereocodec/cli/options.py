"""Options that several commands share, and the means to declare and check them."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import reduce
from pathlib import Path
from typing import Any

import click

from sicfile.errors import StereoCodecError
from sicfile.limits import MAX_PIXELS
from stereocodec.runtime.files import is_dash
from stereocodec.runtime.threads import use_threads

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]


class _PathType(click.Path):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        # Path drops the "./" that tells a file named "-" from a pipe.
        path = Path(value)
        return path.absolute() if is_dash(path) and not is_dash(value) else path


PATH = _PathType(readable=False)
"""Not checked by click: a missing file is bad input (status 1), not wrong usage (status 2)."""


def _size(text: str) -> tuple[int, int]:
    if found := re.fullmatch(r"([1-9][0-9]{0,8})[xX×]([1-9][0-9]{0,8})", text):
        return int(found[1]), int(found[2])
    raise click.BadParameter(f"{text!r} is no size such as 1920x1080")


SIZE = click.types.FuncParamType(_size)
"""Gives the width and the height."""


def together(*decorators: Decorator) -> Decorator:
    """Several options as one decorator, in the order of the help."""
    return lambda command: reduce(lambda inner, outer: outer(inner), reversed(decorators), command)


@contextmanager
def as_wrong_usage() -> Iterator[None]:
    """Within the block, a value that the codec's own checks refuse is wrong usage."""
    try:
        yield
    except StereoCodecError as error:
        raise click.UsageError(str(error)) from error


def _apply_threads(context: click.Context, _: click.Parameter, count: int | None) -> None:
    context.with_resource(use_threads(count))


force_option = click.option("-f", "--force", is_flag=True, help="Replace an existing output.")

json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")

threads_option = click.option(
    "--threads",
    type=click.IntRange(1, 1024),
    metavar="N",
    expose_value=False,
    callback=_apply_threads,
    help="Threads to use; the result is the same for any number.  [default: one a core]",
)

jobs_option = click.option(
    "-j",
    "--jobs",
    type=click.IntRange(1, 1024),
    metavar="N",
    default=1,
    show_default=True,
    help="Processes that work at once, and share the threads.",
)

max_pixels_option = click.option(
    "--max-pixels",
    type=click.IntRange(min=1),
    metavar="N",
    default=MAX_PIXELS,
    show_default=True,
    help="Refuse a view of more pixels.",
)
