"""Encoding a tree into an archive.

An output appears whole or not at all, so the archive itself says what is done, and a killed run
resumes from it.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from sicfile.errors import StereoCodecError
from sicfile.source import read_record
from stereocodec.collection.archive import copies, earlier
from stereocodec.collection.archive.jobs import Job, Product, work
from stereocodec.collection.archive.outputs import assign_outputs
from stereocodec.collection.archive.store import Store
from stereocodec.collection.archive.survey import Survey, sha_of
from stereocodec.collection.finding import Found, Source, search
from stereocodec.collection.measurements import sign_of_measurement
from stereocodec.collection.names import Pairing
from stereocodec.collection.runs.outcomes import Notice, Outcome, Tell, notice
from stereocodec.collection.runs.steps import carry_out, do_here, failing_alone
from stereocodec.collection.runs.workers import Failure, Runner
from stereocodec.collection.walking import any_matches, list_files, name_below
from stereocodec.pipeline.info import Fidelity, fidelity, info
from stereocodec.runtime.files import blame, identity, make_folder, read_file
from stereocodec.source.recipe import Recipe

_ANEW = "to change that, move it away"


@dataclass(frozen=True)
class Request:
    """The `source` folder or file, the `folder` that its files go to, and how these are made.

    `exact` and `lossy` are globs for the paths within the tree.
    """

    source: Path
    folder: Path
    recipe: Recipe
    pairing: Pairing
    exact: Sequence[str] = ()
    lossy: Sequence[str] = ()
    verify: bool = False
    force: bool = False
    keep_others: bool = False
    dry_run: bool = False


class Batch:
    """What is `found` in a tree, its `others`, and the way of all that into the archive."""

    def __init__(self, request: Request) -> None:
        self._request, root, reading = request, request.source, request.recipe.reading
        self._tree = tree = root if root.is_dir() else root.parent
        found = search(
            [root],
            reading.layout,
            request.folder if request.keep_others else None,
            request.pairing,
            reading.crop or reading.pad,
        )
        self._survey = Survey(request.folder)
        self._stock = earlier.Stock(self._survey)
        self._otherwise = dict.fromkeys(earlier.paired_otherwise(found, self._stock, tree))
        self.found: Found = (
            found if request.force else earlier.with_pairs(found, [*self._otherwise])
        )

        listing, exclude = list_files(root, request.folder, hidden=True), request.pairing.exclude
        used = {path for source in self.found.sources for path in source.paths}
        names = {path: name_below(tree, path) for path in (*listing.files, *listing.pipes)}
        if identity(tree) == identity(request.folder):  # the outputs lie beside their sources
            names = {path: name for path, name in names.items() if not copies.is_ours(path)}
        self.excluded = {path for path, name in names.items() if any_matches([name], exclude)}
        self.others = [path for path in names if path not in used and path not in self.excluded]
        self.errors = listing.errors if request.keep_others else found.errors
        self._litter, self._pipes = listing.litter, set(listing.pipes)
        self._idle_globs = list(_idle_globs(request, list(names.values())))
        self._empty_folders = [
            folder
            for folder in (listing.empty_folders if request.keep_others else [])
            if not any_matches([name_below(tree, folder)], exclude)
        ]
        self._store = Store(self._survey, [*used, *self.to_copy], request.dry_run)

    @property
    def to_copy(self) -> list[Path]:
        return self.others if self._request.keep_others else []

    def remarks(self) -> Iterator[str]:
        """What there is to say of the tree as a whole."""
        request = self._request
        yield from self.found.doubts
        yield from (f"{option} matches no file" for option in self._idle_globs)
        if self._litter and request.keep_others:
            more = f" and {len(self._litter) - 1} more" * (len(self._litter) > 1)
            yield f"left out what the system keeps for itself: {self._litter[0]}{more}"
        for source in self._otherwise if request.force else []:
            yield f"{request.folder / source.scene}.sic has pictures that are paired otherwise now"

    def run(self, run: Runner, tell: Tell) -> None:
        """Store what is not there yet, and `tell` of each file as soon as its outcome is known."""
        request, sources = self._request, self.found.sources
        for error in self.errors:
            tell(Outcome("failed", error))
        if not request.dry_run:
            make_folder(request.folder)
        is_apart = not Path(os.path.realpath(self._tree)).is_relative_to(request.folder.resolve())
        self._store.adopt(self._original_of if is_apart else None)
        try:
            folders = {path.parent for path in self.to_copy}.union(self._empty_folders)
            wanted = [name_below(self._tree, folder) for folder in folders]
            outputs = assign_outputs(sources, self._stock, wanted, request.recipe, run)
            begin = partial(self._begin, outputs)
            carry_out(sources, begin, work, self._finish, run, tell)
            for path in self.to_copy:
                do_here(partial(self._copy, [path]), [path], tell)
            for folder in [] if request.dry_run else self._empty_folders:
                with failing_alone(tell):
                    make_folder(request.folder / name_below(self._tree, folder))
        finally:
            with failing_alone(tell):
                self._survey.tidy()

    def _begin(self, outputs: dict[Source, Path], source: Source) -> Job | Outcome:
        request, paths = self._request, source.paths
        job = self._job(source, outputs[source])
        with blame(job.output):
            is_there = job.output.exists()
        if is_there and not request.force:
            return self._resume(job)
        if job.may_copy and not request.force and self._is_copied(paths):
            return Outcome("skipped", fidelity="bytes")
        if request.dry_run:
            message = f"Would encode {_listed(paths)} as {job.output}"
            if loss := earlier.loss_of(job.output, source):
                message += f", replacing {loss}"
            return Outcome("encoded", message, job.notices, source_bytes=_size(paths))
        # With --force, a copy would leave the old file in place of the new one.
        return replace(job, may_copy=job.may_copy and not is_there)

    def _job(self, source: Source, output: Path) -> Job:
        request, names = self._request, source.names
        recipe, notices = request.recipe.with_layout(source.layout), []
        if not recipe.options.lossless:
            if any_matches(names, request.exact):
                recipe = recipe.exact()
            elif not any_matches(names, request.lossy) and (
                sign := sign_of_measurement(names, source.paths, self._tree)
            ):
                recipe = recipe.exact()
                kind = (
                    f"is kept exact, since {sign} marks a measurement; --lossy GLOB overrules that"
                )
                notices.append(notice(source.paths[0], kind))
        # Not with `strip`, since a copy would have all that the user wants gone.
        may_copy = request.keep_others and recipe.options.lossless and not recipe.reading.strip
        return Job(source, output, recipe, request.verify, may_copy, Path.cwd(), notices)

    def _resume(self, job: Job) -> Job | Outcome:
        request, source, output = self._request, job.source, job.output
        if not output.is_file():
            raise StereoCodecError(f"{output} is in the way, and is no plain file")
        data = read_file(output.absolute())
        is_asked = any_matches(source.names, request.exact)
        contents = earlier.accepted(
            output, data, source, job.recipe if is_asked else request.recipe
        )
        self._survey.checked(self._survey.name_of(output), data)
        record = read_record(contents.sections)
        notices: list[Notice] = []
        if record is None:
            notices += earlier.notices_of_age(output, source, request.verify)
        if job.recipe.options.lossless and not contents.header.lossless:
            kind = "is lossy, though its source looks like a measurement"
            notices.append(notice(output, f"{kind}; {_ANEW}"))
        if source in self._otherwise:
            notices.append(notice(output, f"holds a pair that this run would not make; {_ANEW}"))
        elif output.parent != (request.folder / source.scene).parent:
            notices.append(notice(output, "was moved there, and still counts as done"))
        job = replace(job, earlier=data, notices=notices)
        if request.verify and not request.dry_run:
            return job
        return self._skip(job, fidelity(contents.header, record))

    def _skip(self, job: Job, grade: Fidelity) -> Outcome:
        self._store.confirm(job.output, job.paths[0])
        self._relieve(job.paths)
        return Outcome("skipped", notices=job.notices, fidelity=grade)

    def _finish(self, job: Job, product: Product | Failure) -> Outcome:
        request, paths = self._request, job.paths
        if isinstance(product, Failure):
            stands_in = request.keep_others and job.earlier is None and self._stand_in(paths)
            raise StereoCodecError(product.cause + "; copied instead" * stands_in)
        if job.earlier is not None:
            return self._skip(job, info(job.earlier)["restores"])
        size = _size(paths)
        if product.data is None:
            return self._copy_instead(paths, "a .sic file could not give all of it back")
        if job.may_copy and request.recipe.options.lossless and len(product.data) >= size:
            return self._copy_instead(paths, "a .sic file would be no smaller")
        if job.may_copy and not request.force and self._was_copied_earlier(paths):
            return Outcome("skipped", fidelity="bytes")
        loss = earlier.loss_of(job.output, job.source, product.data) if request.force else ""
        self._store.put(job.output, product.data, paths, request.force)
        self._relieve(paths)
        notices, grade = [*job.notices, *product.notices], info(product.data)["restores"]
        return Outcome("encoded", "", notices, size, len(product.data), grade, loss)

    def _is_copied(self, paths: Sequence[Path]) -> bool:
        store, targets = self._store, list(map(self._copy_of, paths))
        return all(map(store.is_settled, targets)) and all(map(store.has_copy, paths, targets))

    def _was_copied_earlier(self, paths: Sequence[Path]) -> bool:
        """By a release that kept no list, and whose copy is now known to be of a sound source."""
        store, targets = self._store, list(map(self._copy_of, paths))
        return not any(map(store.is_stand_in, targets)) and all(map(store.has_copy, paths, targets))

    def _copy_instead(self, paths: Sequence[Path], cause: str) -> Outcome:
        outcome = self._copy(paths)
        for path in paths:
            self._store.mark(self._copy_of(path), None)
        notices = [notice(_listed(paths), f"is copied, since {cause}")]
        return replace(outcome, notices=notices if outcome.status == "copied" else [])

    def _stand_in(self, paths: Sequence[Path]) -> bool:
        """Copy a source that failed, if that replaces nothing."""
        with suppress(StereoCodecError):
            for path, target in zip(paths, map(self._copy_of, paths), strict=True):
                if self._store.has_copy(path, target):
                    self._store.mark(target, sha_of(path))
                else:
                    self._store.copy(path, target, force=False, stands_in=True)
            return True
        return False

    def _relieve(self, paths: Sequence[Path]) -> None:
        for path in paths:
            self._store.relieve(path, self._copy_of(path))

    def _copy(self, paths: Sequence[Path]) -> Outcome:
        request, store = self._request, self._store
        if self._pipes.intersection(paths):
            raise StereoCodecError("is a pipe, a socket or a device, and cannot be copied")
        new = [path for path in paths if not store.has_copy(path, self._copy_of(path))]
        if not new:
            return Outcome("skipped", fidelity="bytes")
        losses = [store.copy(path, self._copy_of(path), request.force) for path in new]
        loss, size = " and ".join(filter(None, losses)), _size(new)
        if request.dry_run:
            message = f"Would copy {_listed(new)}" + f", replacing {loss}" * bool(loss)
            return Outcome("copied", message, source_bytes=size)
        for path in new if request.verify else []:
            if not store.has_copy(path, self._copy_of(path)):
                raise StereoCodecError(
                    f"{self._copy_of(path)} fails verification: it is not {path}"
                )
        return Outcome("copied", "", (), size, size, "bytes", loss)

    def _copy_of(self, path: Path) -> Path:
        return copies.name_in_archive(self._request.folder / name_below(self._tree, path))

    def _original_of(self, name: str) -> Path:
        return copies.original_name(self._tree / name)


def _idle_globs(request: Request, names: Sequence[str]) -> Iterator[str]:
    """The options that match no file, as they were typed."""
    globs = {"exclude": request.pairing.exclude, "exact": request.exact, "lossy": request.lossy}
    for option, given in globs.items():
        yield from (f"--{option} {glob}" for glob in given if not any_matches(names, [glob]))


def _size(paths: Sequence[Path]) -> int:
    with blame(*paths):
        return sum(path.stat().st_size for path in paths)


def _listed(paths: Sequence[Path]) -> str:
    return " and ".join(map(str, paths))
