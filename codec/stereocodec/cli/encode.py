"""`stereocodec encode`."""

from pathlib import Path
from typing import Any

import click

from stereocodec.cli.inputs import pair_arguments, source_paths
from stereocodec.cli.options import PATH, force_option, json_option, threads_option
from stereocodec.cli.recipe import encoding_options, parse_encoding
from stereocodec.cli.summary import print_summary
from stereocodec.cli.terminal import progress
from stereocodec.runtime.files import as_private_as, check_outputs, is_dash, write_file


@click.command()
@pair_arguments
@click.option("-o", "--output", type=PATH, help="The .sic file.  [default: beside a stereo file]")
@encoding_options
@threads_option
@force_option
@json_option
def command(
    left: Path, right: Path | None, output: Path | None, force: bool, as_json: bool, **given: Any
) -> None:
    """Compress a stereo pair into a .sic file.

    Give the LEFT and the RIGHT picture, or one file that holds both: MPO, JPS, PNS, stereo PNG,
    spatial HEIC, VR180, or any picture with --layout. The name - is standard input or output.

    \b
      stereocodec encode left.png right.png -o pair.sic -q 60
      stereocodec encode photo.mpo
    """
    recipe = parse_encoding(given)
    sources = source_paths(left, right, recipe.reading)
    if output is None:
        if right:
            raise click.UsageError("two pictures need a name for their file: add -o pair.sic")
        if is_dash(left):
            raise click.UsageError("a pipe needs a name for its file: add -o pair.sic, or -o -")
        output = left.parent / f"{left.stem}.sic"
    check_outputs([output], force, sources)

    from stereocodec.source.encode import encode_source, report

    with progress(f"Encoding {output}"):
        result = encode_source(sources, recipe)
    summary = report(result)
    write_file(output, result.data, force, as_private_as(sources))
    print_summary(output, summary, as_json)
