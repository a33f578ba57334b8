"""`stereocodec restore`."""

from pathlib import Path

import click

from sicfile.errors import StereoCodecError
from stereocodec.cli.options import (
    PATH,
    as_wrong_usage,
    force_option,
    json_option,
    max_pixels_option,
    threads_option,
)
from stereocodec.cli.runs import choose_runner, finish, runner_options, tallied
from stereocodec.cli.summary import grades_in_words
from stereocodec.pipeline.info import FIDELITIES
from stereocodec.runtime.files import blame, is_dash, read_file, write_file


@click.command()
@click.argument("sources", metavar="FILE_OR_FOLDER...", type=PATH, nargs=-1, required=True)
@click.option(
    "-o", "--output", type=PATH, default=".", help="The folder to write into.  [default: this one]"
)
@click.option(
    "--as", "suffix", metavar="SUFFIX", help="Write this format, such as mpo or png, instead."
)
@runner_options
@max_pixels_option
@threads_option
@force_option
@json_option
def command(
    sources: tuple[Path, ...],
    output: Path,
    suffix: str | None,
    jobs: int,
    scheduler: str | None,
    max_pixels: int,
    force: bool,
    as_json: bool,
) -> None:
    """Give back the files that .sic files were made from.

    They get their own names, formats, layouts and dates. The other files of a folder are copied.
    Files that are there already are skipped, so the same command resumes after an interruption.

    \b
      stereocodec restore photo.sic
      stereocodec restore archive -o photos --jobs 4
      stereocodec restore archive -o for-the-tv --as mpo
    """
    run = choose_runner(jobs, scheduler)

    from stereocodec.collection.archive.restore import Request, find_archive, restore_all
    from stereocodec.formats import Form

    if suffix is not None:
        with as_wrong_usage():
            Form.of_suffix(suffix)
    if is_dash(output):
        if len(sources) > 1 or as_json:
            raise click.UsageError("standard output takes one file alone: name a folder with -o")
        _to_standard_output(sources[0], suffix, max_pixels)
        return

    archive = find_archive(sources, output)
    with tallied("Restoring", len(archive.coded) + len(archive.copied)) as (tally, tell):
        restore_all(archive, Request(output, suffix, force, max_pixels), run, tell)

    counts = tally.counts
    result: dict[str, object] = {key: counts[key] for key in ("restored", "skipped", "failed")}
    result["restores"] = {key: counts[key] for key in FIDELITIES}
    lines = ["{restored} restored, {skipped} skipped as done, {failed} failed".format(**result)]
    if grades := grades_in_words(counts):
        lines.append(grades)
    finish(tally, result, lines, as_json)


def _to_standard_output(source: Path, suffix: str | None, max_pixels: int) -> None:
    from stereocodec.source.restore import make_files, plan_files

    data = read_file(source)
    with blame(source):
        plan = plan_files(data, source.stem, suffix)
        if len(plan.names) > 1:
            raise StereoCodecError("gives two files: name a folder with -o, or add --as pns")
        (content,) = make_files(data, plan, max_pixels)
    write_file("-", content, force=True)
