"""The part of a batch that runs in a worker: encoding one source, and decoding it again."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from sicfile.errors import StereoCodecError
from stereocodec.collection.finding import Source
from stereocodec.collection.measurements import has_palette
from stereocodec.collection.runs.outcomes import Notice, collected_notices
from stereocodec.pipeline.info import info
from stereocodec.runtime.notices import notify
from stereocodec.source.recipe import Recipe


@dataclass(frozen=True)
class Job:
    """A source to encode, or to hold against the file of an `earlier` run.

    With `may_copy`, it is not encoded if its file could not give all of it back.
    """

    source: Source
    output: Path
    recipe: Recipe
    verify: bool
    may_copy: bool
    working_folder: Path
    notices: Sequence[Notice] = ()
    earlier: bytes | None = None

    @property
    def paths(self) -> Sequence[Path]:
        return self.source.paths


@dataclass(frozen=True)
class Product:
    """`data` is None where the worker has only verified, or where a copy is better."""

    data: bytes | None
    notices: Sequence[Notice] = ()


def work(job: Job) -> Product:
    # Imported here, so that a run with nothing to encode does not wait for the codec to load.
    from stereocodec.source.encode import NotExactError, Place, encode_source
    from stereocodec.source.verify import verify_source

    source, recipe = job.source.seen_from(job.working_folder), job.recipe

    def check(data: bytes, errors: tuple[float, float] | None) -> None:
        try:
            verify_source(data, source.paths, recipe, errors)
        except StereoCodecError as error:
            raise StereoCodecError(f"{job.output} fails verification: {error}") from error

    with collected_notices(source.paths) as notices:
        if job.earlier is not None:
            check(job.earlier, None)
            return Product(None)
        if recipe.options.lossless and any(map(has_palette, source.paths)):
            if job.may_copy:
                return Product(None)
            notify("its colours are exact, but not its palette's numbers; --keep-others copies it")
        place = Place(source.names, source.scene.count("/"))
        try:
            result = encode_source(source.paths, recipe, place, job.verify, only_exact=job.may_copy)
        except NotExactError:
            return Product(None)
        if recipe.options.lossless and info(result.data)["restores"] == "approximation":
            notify("the views are exact, but restore can only approximate the source")
        if job.verify:
            check(result.data, result.errors)
    return Product(result.data, notices)
