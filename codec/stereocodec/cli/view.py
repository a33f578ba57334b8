"""`stereocodec view`."""

from pathlib import Path

import click

from stereocodec import formats
from stereocodec.cli.options import PATH, force_option, max_pixels_option, threads_option
from stereocodec.cli.terminal import one_line, progress, say
from stereocodec.files import blame, check_outputs, read_file, write_file
from stereocodec.formats.options import READ_LAYOUTS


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
@click.option("--layout", type=click.Choice(READ_LAYOUTS), help="The original's, as in encode.")
@click.option("--swap", is_flag=True, help="Exchange the original's eyes, as in encode.")
@click.option("--crop", is_flag=True, help="Crop the original's views, as in encode.")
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

    \b
      stereocodec view pair.sic
      stereocodec view pair.sic --original left.png right.png -o page.html
    """
    if original is None and (right or layout or swap or crop):
        raise click.UsageError("a second file, --layout, --swap and --crop belong to --original")
    if right and right.suffix.lower() == ".sic":  # view --original LEFT RIGHT PAIR.sic
        source, right = right, source
    if output:
        check_outputs([output], force, filter(None, [source, original, right]))
    data = read_file(source)
    with progress(f"Decoding {source}"):
        from stereocodec.viewer.page import build_page

        pair = None
        if original:
            pair = formats.read(
                original, right, layout=layout, swap=swap, crop=crop, max_pixels=max_pixels
            )
        with blame(source):
            page = build_page(data, source.name, pair, max_pixels).encode()
    path = output or _temporary_page()
    write_file(path, page, force)
    if output is None:
        _open_in_browser(path)
    if path.is_file():  # not after a page that went to standard output
        click.echo(one_line(path))


def _temporary_page() -> Path:
    """In a private folder. It outlives this process, since the browser reads it later."""
    import tempfile

    return Path(tempfile.mkdtemp(prefix="stereocodec-")) / "pair.html"


def _open_in_browser(path: Path) -> None:
    import webbrowser

    if not webbrowser.open(path.as_uri()):
        say("No browser was found. Open this page yourself:")
