"""Measuring every contender on every pair, at each of its settings."""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import lru_cache

from sicfile.errors import StereoCodecError
from stereocodec.collection.finding import Source
from stereocodec.collection.runs.workers import Failure, run_locally
from stereocodec.measure.contender import Contender, LeftOut, Views
from stereocodec.measure.journal import Journal
from stereocodec.measure.points import Point, measure_point
from stereocodec.runtime.files import blame


@dataclass
class Results:
    """All points, in the order of pairs, contenders and settings, and why some are missing.

    A failure is something that went wrong. A notice tells of what was left out on purpose.
    """

    contenders: Sequence[Contender]
    points: list[Point] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Task:
    source: Source
    crop: bool
    digest: str
    contender: Contender
    setting: float
    by_eye: bool
    key: str


class Sweep:
    """The points to measure, of which the journal may hold some already.

    If any contender is tuned for the eye, all lossy points get a SSIMULACRA 2 score.
    """

    def __init__(
        self,
        sources: Sequence[Source],
        contenders: Sequence[Contender],
        journal: Journal,
        crop: bool = False,
    ) -> None:
        self._journal = journal
        self._results = Results(contenders)
        self._tasks: list[_Task] = []
        descriptions = [f"{contender.label}: {contender.describe()}" for contender in contenders]
        any_for_eye = any(contender.tune == "perceptual" for contender in contenders)
        for source in sources:
            try:
                digest = f"{source.layout} {crop} {_digest(source)}"
            except StereoCodecError as error:
                self._results.failures.append(str(error))
                continue
            for contender, description in zip(contenders, descriptions, strict=True):
                by_eye = any_for_eye and not contender.lossless
                for setting in contender.settings:
                    text = f"{digest} {description} {setting:g}{' by eye' * by_eye}"
                    key = hashlib.sha256(text.encode()).hexdigest()[:32]
                    self._tasks.append(_Task(source, crop, digest, contender, setting, by_eye, key))
        self.pending = [task for task in self._tasks if task.key not in journal.points]
        self.reused = len(self._tasks) - len(self.pending)

    def run(self, jobs: int = 1, advance: Callable[[], None] = lambda: None) -> Results:
        """Measure what is pending, and call `advance` after each point."""
        results = self._results
        with closing(run_locally(_measure, self.pending, jobs)) as outcomes:
            for task, outcome in outcomes:
                name, label = task.source.name, task.contender.label
                if isinstance(outcome, Failure):
                    results.failures.append(f"{name}: {outcome.cause}")
                elif isinstance(outcome, LeftOut):
                    results.notices.append(f"{name}: {label} is left out: {outcome}")
                else:
                    self._journal.add(task.key, outcome)
                advance()
        _views.cache_clear()
        results.failures = sorted(set(results.failures))
        results.notices = sorted(set(results.notices))
        results.points = [
            replace(point, pair=printable(task.source.name), tune=task.contender.tune)
            for task in self._tasks
            if (point := self._journal.points.get(task.key))
        ]
        return results


def printable(name: str) -> str:
    """A name without control characters and undecodable bytes, which no plot or page can hold."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in name)


def _digest(source: Source) -> str:
    """Stands for a pair's files, wherever they lie and whatever they are called."""
    digests = []
    for path in source.paths:
        with blame(path), path.open("rb") as file:
            digests.append(hashlib.file_digest(file, "sha256").hexdigest())
    return " ".join(digests)


@lru_cache(maxsize=1)
def _views(source: Source, crop: bool, digest: str) -> Views:
    """A process gets several tasks of one pair in a row."""
    return Views.read(source, crop)


def _measure(task: _Task) -> Point | LeftOut:
    views = _views(task.source, task.crop, task.digest)
    try:
        return measure_point(task.source.name, views, task.contender, task.setting, task.by_eye)
    except LeftOut as reason:
        return reason
    except Exception as error:  # each library has its own, and few say which codec failed
        raise StereoCodecError(f"{task.contender.label} failed: {error}") from error
