"""What became of each file of a run, and the sum of that."""

import logging
import re
import threading
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

from sicfile.errors import StereoCodecWarning
from stereocodec.pipeline.info import Fidelity
from stereocodec.runtime.notices import kind_of


class Notice(NamedTuple):
    """`kind` is the same for each file that gets such a notice."""

    kind: str
    message: str


def notice(subject: object, kind: str) -> Notice:
    """`kind` goes on from the name of a file, as in "is copied"."""
    return Notice(kind, f"{subject}: {kind}")


@dataclass(frozen=True)
class Outcome:
    """`message` is the cause of a failure, or else what a dry run would do.

    Messages name their file. Sizes are those of new files only. `replaced` describes what the
    new file has destroyed, if that was worth anything.
    """

    status: Literal["encoded", "copied", "restored", "exported", "skipped", "failed"]
    message: str = ""
    notices: Sequence[Notice] = ()
    source_bytes: int = 0
    output_bytes: int = 0
    fidelity: Fidelity | None = None
    replaced: str = ""


Tell = Callable[[Outcome], None]

Progress = Callable[[str, int], AbstractContextManager[Callable[[], None]]]
"""Shows work of so many steps under a description, and gives the function that counts one."""


@dataclass
class Tally:
    """Counts by status and by fidelity, and for each kind of notice its count and first message."""

    counts: Counter[str] = field(default_factory=Counter)
    failures: list[str] = field(default_factory=list)
    replaced: list[str] = field(default_factory=list)
    source_bytes: int = 0
    output_bytes: int = 0
    notice_counts: Counter[str] = field(default_factory=Counter)
    first_notices: dict[str, str] = field(default_factory=dict)

    def add(self, outcome: Outcome) -> None:
        self.counts.update(filter(None, [outcome.status, outcome.fidelity]))
        self.source_bytes += outcome.source_bytes
        self.output_bytes += outcome.output_bytes
        if outcome.status == "failed":
            self.failures.append(outcome.message)
        if outcome.replaced:
            self.replaced.append(outcome.replaced)
        for kind, message in dict(outcome.notices).items():
            self.notice_counts[kind] += 1
            self.first_notices.setdefault(kind, message)

    def notices(self) -> list[tuple[int, str]]:
        return [(count, self.first_notices[kind]) for kind, count in self.notice_counts.items()]


def naming(paths: Sequence[Path], message: str) -> str:
    """A message that names at least one of the files that it is about."""
    return message if any(str(path) in message for path in paths) else f"{paths[0]}: {message}"


@contextmanager
def collected_notices(paths: Sequence[Path]) -> Iterator[list[Notice]]:
    """Collect what the work on some files would tell the user, who sees no worker's output."""
    collector = _Collector(paths, threading.get_ident())
    with _lock:
        if not _collectors:
            _intercept()
        _collectors.append(collector)
    try:
        yield collector.notices
    finally:
        with _lock:
            _collectors.remove(collector)
            if not _collectors:
                _interception.close()


@dataclass(frozen=True, eq=False)
class _Collector:
    paths: Sequence[Path]
    thread: int
    notices: list[Notice] = field(default_factory=list)


# Warnings have one hook in a process, and a cluster's worker may have a task on each thread.
_collectors: list[_Collector] = []
_interception, _lock = ExitStack(), threading.Lock()


def _intercept() -> None:
    def keep_record(record: logging.LogRecord) -> bool:
        _keep(str(record.msg), record.getMessage())
        return False

    log = logging.getLogger("stereocodec.source.recipe")
    log.setLevel(logging.INFO)
    log.addFilter(keep_record)
    _interception.callback(log.removeFilter, keep_record)
    _interception.enter_context(warnings.catch_warnings())
    warnings.simplefilter("always", StereoCodecWarning)
    warnings.showwarning = lambda warning, *_, **__: _keep(kind_of(warning), str(warning))


def _keep(kind: str, message: str) -> None:
    """A thread without a collector helps the only task of its process."""
    own = [each for each in _collectors if each.thread == threading.get_ident()]
    for collector in (own or _collectors)[-1:]:
        # Sizes and rates differ from file to file, and make no other kind.
        without_numbers = re.sub(r"\d[\d.,]*", "#", kind)
        collector.notices.append(Notice(without_numbers, naming(collector.paths, message)))
