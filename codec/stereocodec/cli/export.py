"""`stereocodec export`."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from sicfile.errors import StereoCodecError
from stereocodec.cli.inputs import crop_option, pad_option
from stereocodec.cli.options import (
    PATH,
    as_wrong_usage,
    force_option,
    json_option,
    max_pixels_option,
    threads_option,
)
from stereocodec.cli.pairing import pairing_options, parse_pairing
from stereocodec.cli.runs import choose_runner, finish, runner_options, tallied
from stereocodec.cli.terminal import progress, say
from stereocodec.cli.writing import writing_options
from stereocodec.collection.names import Rule
from stereocodec.collection.runs.outcomes import Outcome
from stereocodec.pipeline.options import READ_LAYOUTS
from stereocodec.runtime.files import is_dash
from stereocodec.source.recipe import Reading

_NO_PAIR = (
    "name two views like a_L.png and a_R.png, or give --source-layout if one picture holds both"
)


@click.command()
@click.argument("sources", metavar="FILE_OR_FOLDER...", type=PATH, nargs=-1, required=True)
@click.option("-o", "--output", type=PATH, required=True, help="The folder to write into.")
@click.option(
    "--as", "suffix", metavar="SUFFIX", required=True, help="The format, such as jpg, mpo or heic."
)
@writing_options
@click.option(
    "--source-layout",
    type=click.Choice(READ_LAYOUTS),
    help="Where the views lie in the single pictures that are found.",
)
@pairing_options
@crop_option
@pad_option
@runner_options
@max_pixels_option
@threads_option
@force_option
@json_option
def command(
    sources: tuple[Path, ...],
    output: Path,
    suffix: str,
    layout: str | None,
    quality: int | None,
    source_layout: str | None,
    rules: Sequence[Rule],
    pair_by: str,
    exclude: Sequence[str],
    crop: bool,
    pad: bool,
    jobs: int,
    scheduler: str | None,
    max_pixels: int,
    force: bool,
    as_json: bool,
    **wishes: Any,
) -> None:
    """Make files for a screen, a headset or a friend.

    Takes .sic files, and any pairs that batch would find. Each becomes one file, in a folder of the
    same shape. Files that are done are skipped, so the same command resumes after an interruption.

    \b
      stereocodec export archive -o tv --as mpo
      stereocodec export archive -o friends --as jpg --layout anaglyph --fit 1920x1080 \\
          --converge auto --strip
      stereocodec export archive -o headset --as heic --layout stereo
    """
    run = choose_runner(jobs, scheduler)
    _check_usage(sources, output)
    if crop and pad:
        raise click.UsageError("--crop and --pad contradict each other: give only one")
    pairing = parse_pairing(rules, pair_by, exclude)

    from stereocodec.collection.export import Export, export_all
    from stereocodec.collection.finding import search
    from stereocodec.formats.adapting import Adaptation
    from stereocodec.formats.writing import form_of_one_file
    from stereocodec.source.export import Order

    suffix = "." + suffix.removeprefix(".")
    with as_wrong_usage():
        order = Order(form_of_one_file(suffix, layout), Adaptation(**wishes), quality)
        order.adaptation.check(order.form)
    with progress("Looking for pairs"):
        found = search(sources, source_layout, output, pairing, any_size=crop or pad, coded=True)
    # Whoever names a file expects it to be exported.
    errors = found.errors + [
        f"{path}: is no stereo pair; {_NO_PAIR}" for path in found.unpaired if path in sources
    ]
    if not (found.sources or errors):
        hint = f"; {_NO_PAIR}" if found.unpaired else ""
        raise StereoCodecError(f"{', '.join(map(str, sources))}: there is no stereo pair{hint}")
    for line in (*found.doubts, *found.unpaired_notices()):
        say(line)

    export = Export(output, suffix, Reading(crop=crop, pad=pad), order, force, max_pixels)
    with tallied("Exporting", len(errors) + len(found.sources)) as (tally, tell):
        for error in errors:
            tell(Outcome("failed", error))
        export_all(found, export, run, tell)

    result = {key: tally.counts[key] for key in ("exported", "skipped", "failed")}
    result |= {"unpaired": len(found.unpaired), "bytes": tally.output_bytes}
    line = "{exported} exported, {skipped} skipped as done, {failed} failed".format(**result)
    finish(tally, result, [line], as_json)


def _check_usage(sources: tuple[Path, ...], output: Path) -> None:
    if any(map(is_dash, (*sources, output))):
        raise click.UsageError("export works on files and folders; decode takes a pipe")
    if os.path.realpath(output) in map(os.path.realpath, sources):
        raise click.UsageError("-o must name another folder, or the next run would find its files")
