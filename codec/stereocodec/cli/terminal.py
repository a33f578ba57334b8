"""What commands show: results on standard output, messages and progress on standard error."""

import json
import logging
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from sicfile.errors import StereoCodecWarning
from stereocodec.runtime.files import is_dash


def one_line(message: object) -> str:
    """A message without the line breaks and terminal codes that a file's name may hold."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(message))


def say(message: object) -> None:
    """Tell the user something that is not the result."""
    print(one_line(message), file=sys.stderr)  # a progress display redirects sys.stderr


def as_json_text(result: object) -> str:
    """The result of a command that was given --json."""
    return json.dumps(result, indent=2, allow_nan=False)


def is_standard_output(path: Path) -> bool:
    """Whether a file is where results go, as /dev/stdout is. A result would then damage it."""
    try:
        return is_dash(path) or os.path.samestat(path.stat(), os.fstat(sys.stdout.fileno()))
    except (OSError, ValueError):
        return False


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


@contextmanager
def show_messages() -> Iterator[None]:
    """Within the block, show warnings and the package's log as plain lines."""
    logger, handler = logging.getLogger("stereocodec"), _Notices()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", StereoCodecWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
            yield
    finally:
        logger.removeHandler(handler)


@contextmanager
def progress(description: str, total: int | None = None) -> Iterator[Callable[[], None]]:
    """On a terminal, show that work goes on. Call what this yields after each of `total` steps.

    Without a total there is a spinner; with one, a bar and the time remaining.
    """
    if not sys.stderr.isatty():
        yield lambda: None
        return

    from rich import console
    from rich import progress as bars

    columns = [bars.SpinnerColumn(), bars.TextColumn("{task.description}", markup=False)]
    if total is None:
        columns += [bars.TimeElapsedColumn()]
    else:
        columns += [bars.BarColumn(), bars.MofNCompleteColumn(), bars.TimeRemainingColumn()]
    screen = console.Console(stderr=True)
    with bars.Progress(*columns, console=screen, transient=True, redirect_stdout=False) as display:
        task = display.add_task(one_line(description), total=total)
        yield lambda: display.advance(task)
