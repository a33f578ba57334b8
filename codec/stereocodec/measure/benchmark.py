"""Measuring every contender on every pair, at each of its settings."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

from sicfile.errors import StereoCodecError
from stereocodec.collection.finding import Source
from stereocodec.collection.runs.workers import Failure, run_locally
from stereocodec.measure.contender import NO_TRIM, Contender, LeftOut, Trim, Views
from stereocodec.measure.depth.matching import DepthCheck
from stereocodec.measure.depth.truth import find_truth
from stereocodec.measure.journal import Journal
from stereocodec.measure.metrics import FOR_DEPTH, FOR_THE_EYE, MS_SSIM, Metric
from stereocodec.measure.options import NO_TRUTH
from stereocodec.measure.points import Point, grouped, measure_point
from stereocodec.runtime.files import blame


@dataclass(frozen=True)
class Conditions:
    """How the pairs are read, and what is measured beside PSNR. `truth` is as in `find_truth`."""

    crop: bool = False
    trim: Trim = NO_TRIM
    metrics: tuple[Metric, ...] = (MS_SSIM,)
    truth: str | None = None

    @property
    def for_depth(self) -> bool:
        return not set(FOR_DEPTH).isdisjoint(self.metrics)


@dataclass
class Results:
    """All points, in the order of pairs, contenders and settings, and why some are missing.

    A failure is something that went wrong. A notice tells of what was left out on purpose.
    """

    contenders: Sequence[Contender]
    conditions: Conditions
    points: list[Point] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Case:
    """A pair as it is measured. `digest` stands for all that its views and its truth depend on."""

    source: Source
    truth: Path | None
    conditions: Conditions
    digest: str


@dataclass(frozen=True)
class _Task:
    case: _Case
    contender: Contender
    setting: float
    metrics: tuple[Metric, ...]
    key: str


class Benchmark:
    """The points to measure, of which the journal may hold some already."""

    def __init__(
        self,
        sources: Sequence[Source],
        contenders: Sequence[Contender],
        journal: Journal,
        conditions: Conditions,
    ) -> None:
        self._journal = journal
        self._results = Results(contenders, conditions)
        self._tasks: list[_Task] = []
        descriptions = [f"{contender.label}: {contender.describe()}" for contender in contenders]
        for case in self._cases(sources):
            for contender, description in zip(contenders, descriptions, strict=True):
                needless = FOR_THE_EYE if contender.lossless else ()
                metrics = tuple(each for each in conditions.metrics if each not in needless)
                columns = " ".join(each.column for each in metrics)
                for setting in contender.settings:
                    text = f"{case.digest} {description} {setting:g} {columns}"
                    key = hashlib.sha256(text.encode()).hexdigest()[:32]
                    self._tasks.append(_Task(case, contender, setting, metrics, key))
        self.pending = [task for task in self._tasks if task.key not in journal.points]
        self.reused = len(self._tasks) - len(self.pending)

    def _cases(self, sources: Sequence[Source]) -> Iterator[_Case]:
        """The true disparities of a left and a right view look like a pair, and are none."""
        cases = []
        for source in sources:
            try:
                cases.append(_case(source, self._results.conditions))
            except StereoCodecError as error:
                self._results.failures.append(str(error))
        truths = {case.truth.resolve() for case in cases if case.truth}
        for case in cases:
            if case.source.paths[0].resolve() in truths:
                name = case.source.name
                self._results.notices.append(f"{name} is left out: it is another pair's truth")
            else:
                yield case

    def run(self, jobs: int = 1, advance: Callable[[], None] = lambda: None) -> Results:
        """Measure what is pending, and call `advance` after each point."""
        results = self._results
        with closing(run_locally(_measure, self.pending, jobs)) as outcomes:
            for task, outcome in outcomes:
                name, label = task.case.source.name, task.contender.label
                if isinstance(outcome, Failure):
                    results.failures.append(f"{name}: {outcome.cause}")
                elif isinstance(outcome, LeftOut):
                    results.notices.append(f"{name}: {label} is left out: {outcome}")
                else:
                    self._journal.add(task.key, outcome)
                advance()
        _read.cache_clear()
        results.failures = sorted(set(results.failures))
        results.notices = sorted(set(results.notices))
        results.points = [
            replace(
                point,
                pair=printable(task.case.source.name),
                tune=task.contender.tune,
                truth=printable(str(task.case.truth)) if task.case.truth else None,
            )
            for task in self._tasks
            if (point := self._journal.points.get(task.key))
        ]
        if results.conditions.for_depth and results.conditions.truth != NO_TRUTH:
            results.notices += _truth_notices(results.points)
        return results


def _truth_notices(points: Sequence[Point]) -> Iterator[str]:
    if lacking := list(grouped((point for point in points if not point.truth), "pair")):
        more = f" and {len(lacking) - 1} more" if lacking[1:] else ""
        yield (
            f"no true disparities were found for {lacking[0]}{more}: a pixel there is wrong if it "
            "differs from the match of the uncoded views"
        )


def printable(name: str) -> str:
    """A name without control characters and undecodable bytes, which no plot or page can hold."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in name)


def _case(source: Source, conditions: Conditions) -> _Case:
    truth = find_truth(source, conditions.truth) if conditions.for_depth else None
    words = [str(source.layout), str(conditions.crop), *map(str, conditions.trim)]
    for path in (*source.paths, truth) if truth else source.paths:
        with blame(path), path.open("rb") as file:
            words.append(hashlib.file_digest(file, "sha256").hexdigest())
    return _Case(source, truth, conditions, " ".join(words))


@lru_cache(maxsize=1)
def _read(case: _Case) -> tuple[Views, DepthCheck | None]:
    """A process gets several tasks of one pair in a row."""
    conditions = case.conditions
    views = Views.read(case.source, conditions.crop, conditions.trim)
    depth = DepthCheck.of(views, case.truth, conditions.trim) if conditions.for_depth else None
    return views, depth


def _measure(task: _Task) -> Point | LeftOut:
    views, depth = _read(task.case)
    name, contender = task.case.source.name, task.contender
    try:
        return measure_point(name, views, contender, task.setting, task.metrics, depth)
    except LeftOut as reason:
        return reason
    except Exception as error:  # each library has its own, and few say which codec failed
        raise StereoCodecError(f"{contender.label} failed: {error}") from error
