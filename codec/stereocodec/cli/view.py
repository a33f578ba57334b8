"""`stereocodec view`."""

from pathlib import Path

import click

from stereocodec.cli.inputs import reading_options, sic_file_first, source_paths
from stereocodec.cli.options import PATH, force_option, max_pixels_option, threads_option
from stereocodec.cli.terminal import is_standard_output, one_line, progress, say
from stereocodec.collection.sources import Reading
from stereocodec.runtime.files import blame, check_outputs, read_file, write_file


@click.command()
@click.argument("source", metavar="PAIR.sic", type=PATH)
@click.argument("right", metavar="", type=PATH, required=False)
@click.option(
    "-o", "--output", type=PATH, metavar="PAGE.html", help="Write the page instead of opening it."
)
@click.option(
    "--original",
    type=PATH,
    metavar="LEFT RIGHT | PHOTO",
    help="Compare with the pictures that were encoded.",
)
@reading_options
@max_pixels_option
@threads_option
@force_option
def command(
    source: Path,
    right: Path | None,
    output: Path | None,
    original: Path | None,
    layout: str | None,
    swap: bool,
    crop: bool,
    max_pixels: int,
    force: bool,
) -> None:
    """Look at a .sic file in the browser, and see how it was coded.

    --layout, --swap and --crop say how to read the --original, as in encode.

    \b
      stereocodec view pair.sic
      stereocodec view pair.sic --original left.png right.png -o page.html
    """
    reading = Reading(layout, swap, crop)
    if original is None and (right or reading != Reading()):
        raise click.UsageError("a second file, --layout, --swap and --crop belong to --original")
    source, right = sic_file_first(source, right)
    originals = source_paths(original, right, reading) if original else []
    if output:
        check_outputs([output], force, [source, *originals])
    data = read_file(source)
    with progress(f"Decoding {source}"):
        from stereocodec.viewer.page import build_page

        pair = reading.read(originals, max_pixels) if originals else None
        with blame(source):
            page = build_page(data, source.name, pair, max_pixels).encode()
    path = output or _temporary_page()
    write_file(path, page, force)
    if output is None:
        _open_in_browser(path)
    if not is_standard_output(path):
        click.echo(one_line(path))


def _temporary_page() -> Path:
    """In a private folder. It outlives this process, since the browser reads it later."""
    import tempfile

    return Path(tempfile.mkdtemp(prefix="stereocodec-")) / "pair.html"


def _open_in_browser(path: Path) -> None:
    import webbrowser

    if not webbrowser.open(path.as_uri()):
        say("No browser was found. Open this page yourself:")
