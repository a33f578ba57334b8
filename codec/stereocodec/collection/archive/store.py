"""Putting files into an archive, so that its list stays true and nothing is lost unsaid."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from sicfile.errors import StereoCodecError
from stereocodec.collection.archive import copies
from stereocodec.collection.archive.checksums import STAND_INS, Checksums
from stereocodec.collection.archive.survey import Survey, sha_of
from stereocodec.collection.runs.written import Written
from stereocodec.collection.walking import is_sic
from stereocodec.runtime.files import (
    Draft,
    as_private_as,
    blame,
    check_outputs,
    make_folder,
)
from stereocodec.runtime.notices import notify

REPAIR = "`verify --repair --against` mends it"


class Store:
    """The archive that one run writes. A dry run changes nothing in it."""

    def __init__(self, survey: Survey, inputs: Iterable[Path], dry_run: bool) -> None:
        self.survey, self._dry_run = survey, dry_run
        self._written = Written(inputs)
        self._stand_ins = Checksums(survey.root / STAND_INS)
        self._adopted: set[str] = set()

    def adopt(self, original_of: Callable[[str], Path] | None) -> None:
        """Give a list to an archive that has none.

        It omits what is damaged, and each copy that differs from the file that it seems to be of.
        Without `original_of`, the folder holds more than an archive, and only .sic files count.
        """
        survey = self.survey
        if self._dry_run or survey.own_list.hashes or not any(map(is_sic, survey.files.values())):
            return

        def is_sound(name: str) -> bool:
            with suppress(StereoCodecError, OSError):
                if is_sic(survey.files[name]):
                    return survey.state(name) == "unlisted"
                if original_of and survey.state(name) == "unlisted":
                    original = original_of(name)
                    return not original.is_file() or sha_of(original) == survey.hashed(name).sha
            return False

        self._adopted = set(filter(is_sound, survey.files.keys() - survey.listed.keys()))
        survey.enter({name: survey.hashed(name).sha for name in sorted(self._adopted)})

    def confirm(self, target: Path, origin: Path, data: bytes | None = None) -> None:
        """Take note of a file that is there and right, which a killed run may not have listed."""
        name = self.survey.name_of(target)
        if self.survey.checked(name, data) == "unlisted" and not self._dry_run:
            self.survey.enter({name: self.survey.hashed(name).sha})
        self._written.add(target, origin)

    def put(self, target: Path, data: bytes, sources: Sequence[Path], force: bool) -> None:
        self._prepare(target, force)
        with Draft(target.absolute(), as_private_as(sources)) as draft:
            draft.write([data])
            self._publish(draft, target, hashlib.sha256(data).hexdigest(), force)
        self._written.add(target, sources[0])

    def has_copy(self, source: Path, target: Path) -> bool:
        """Whether a file's copy is at its place, or was moved from there."""
        name = self.survey.name_of(target)
        with blame(source):
            source.stat()
        if (moved := self.survey.whereabouts(name)) and self.survey.listed[name] == sha_of(source):
            self._written.add(self.survey.root / moved, source)
            return True
        with blame(target):
            if not target.is_file() or target.stat().st_size != source.stat().st_size:
                return False
        if self.survey.hashed(name).sha != sha_of(source):
            return False
        if self.survey.state(name) == "damaged":  # it is its source, so the list has erred
            kind = "it is listed with another hash, though it equals its source"
            raise StereoCodecError(
                f"{target}: {kind}; to list it anew, delete its line in the list"
            )
        self.confirm(target, source)
        return True

    def is_settled(self, target: Path) -> bool:
        """Whether the copy of a source is known not to stand in for one that failed."""
        name = self.survey.name_of(target)
        return name not in self._stand_ins.hashes and name not in self._adopted

    def is_stand_in(self, target: Path) -> bool:
        return self.survey.name_of(target) in self._stand_ins.hashes

    def copy(self, source: Path, target: Path, force: bool, stands_in: bool = False) -> str:
        """Copy a file that `has_copy` denies. Gives words for what that destroys, if anything."""
        self._written.check_free(target)
        with blame(target):
            is_taken = target.exists()
        replaced = self._make_way(source, target, force) if is_taken else ""
        if self._dry_run:
            return replaced
        self._prepare(target, is_taken)
        if stands_in:
            self.mark(target, sha_of(source))
        sha = hashlib.sha256()
        with copies.drafted(source, target, copies.watched(source, sha.update)) as draft:
            self._publish(draft, target, sha.hexdigest(), is_taken)
        self._written.add(target, source)
        return replaced

    def mark(self, target: Path, sha: str | None) -> None:
        """Say that a copy with this hash stands in for a source that failed, or that none does."""
        name = self.survey.name_of(target)
        if not self._dry_run and self._stand_ins.hashes.get(name) != sha:
            with self._stand_ins.locked():
                if sha:
                    self._stand_ins.add({name: sha})
                else:
                    self._stand_ins.remove([name])
                    self._stand_ins.tidy()

    def relieve(self, source: Path, target: Path) -> None:
        """Delete the stand-in of a source that is encoded now, if the source has all of it."""
        if self._dry_run or not self.is_stand_in(target):
            return
        if target.is_file():
            if not copies.is_start_of(target, source):
                kind = "it is kept, as the copy of another file of that name that failed"
                return notify(f"{target}: {kind}", kind)
            self.survey.strike([self.survey.name_of(target)])
            with blame(target):
                target.unlink()
        self.mark(target, None)

    def _make_way(self, source: Path, target: Path, force: bool) -> str:
        if not target.is_file():
            raise StereoCodecError(f"{target} is in the way, and is no plain file")
        name = self.survey.name_of(target)
        is_damaged = self.survey.listed.get(name) == sha_of(source)
        loses_nothing = is_damaged or copies.is_start_of(target, source)
        if force or (loses_nothing and self.is_stand_in(target)):
            return "" if loses_nothing else f"{target}, which differed from {source}"
        if is_damaged:
            fault = f"it is a damaged copy of {source}; {REPAIR}"
        elif loses_nothing:
            fault = f"it has only the start of {source}; --force replaces it"
        else:
            fault = f"it differs from {source}; name another folder with -o to keep both"
        raise StereoCodecError(f"{target} is in the way: {fault}")

    def _prepare(self, target: Path, force: bool) -> None:
        self._written.check_free(target)
        make_folder(target.parent)
        if target.is_file() and not force:
            raise StereoCodecError(f"not stored, since another run has just written {target}")
        check_outputs([target.absolute()], force)

    def _publish(self, draft: Draft, target: Path, sha: str, force: bool) -> None:
        survey = self.survey
        name = survey.name_of(target)
        if name not in survey.files and survey.listed.get(name, sha) != sha:
            if moved := survey.whereabouts(name):  # it keeps its line, under its new name
                survey.enter({moved: survey.listed[name]})
            else:
                kind = "the listed file of that name was missing, and a different one has its place"
                notify(f"{target}: {kind}", kind)
        survey.publish(name, sha, lambda: draft.publish(force))
