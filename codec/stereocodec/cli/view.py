"""`stereocodec view`."""

import os
import sys
from contextlib import closing, suppress
from pathlib import Path

import click

from stereocodec.cli.inputs import reading_options, sic_file_first, source_paths
from stereocodec.cli.options import PATH, force_option, max_pixels_option, threads_option
from stereocodec.cli.terminal import is_standard_output, one_line, progress, say
from stereocodec.runtime.files import blame, check_outputs, read_file, write_file
from stereocodec.source.recipe import Reading


@click.command()
@click.argument("source", metavar="PAIR.sic | FOLDER", type=PATH)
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
    """Look at a .sic file, or through a folder, in the browser.

    The page of a file also shows how it was coded. The gallery of a folder runs until Ctrl-C.
    --layout, --swap and --crop say how to read the --original, as in encode.

    \b
      stereocodec view archive
      stereocodec view pair.sic
      stereocodec view pair.sic --original left.png right.png -o page.html
    """
    reading = Reading(layout, swap, crop)
    if original is None and (right or reading != Reading()):
        raise click.UsageError("a second file, --layout, --swap and --crop belong to --original")
    source, right = sic_file_first(source, right)
    if source.is_dir():
        if output or original:
            raise click.UsageError("a folder takes neither -o nor --original")
        _serve_gallery(source, max_pixels)
        return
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
        _open_in_browser(path.as_uri(), "Open this page yourself:")
    if not is_standard_output(path):
        click.echo(one_line(path))


def _serve_gallery(folder: Path, max_pixels: int) -> None:
    import threading

    from stereocodec.viewer.gallery.library import Library
    from stereocodec.viewer.gallery.server import GalleryServer

    with blame(folder):
        os.scandir(folder).close()
    library = Library(folder, max_pixels)
    with suppress(KeyboardInterrupt), closing(library), GalleryServer(library) as server:
        click.echo(server.url)
        say(f"Showing {folder} at this address, until Ctrl-C.")
        # Some browsers do not return before their page has loaded, or before they end.
        arguments = server.url, "Open the address yourself."
        threading.Thread(target=_open_in_browser, args=arguments, daemon=True).start()
        server.serve_forever()
    if library.is_busy:  # Python would wait for a decode that nobody wants any more
        sys.stderr.flush()
        os._exit(0)


def _temporary_page() -> Path:
    """In a private folder. It outlives this process, since the browser reads it later."""
    import tempfile

    return Path(tempfile.mkdtemp(prefix="stereocodec-")) / "pair.html"


def _open_in_browser(url: str, remedy: str) -> None:
    import webbrowser

    if not webbrowser.open(url):
        say(f"No browser was found. {remedy}")
