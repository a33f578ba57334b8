"""`stereocodec view`."""

import os
import sys
from contextlib import closing, suppress
from pathlib import Path

import click

from sicfile.container import SIGNATURE
from stereocodec.cli.inputs import reading_options, sic_file_first, source_paths
from stereocodec.cli.options import PATH, force_option, max_pixels_option, threads_option
from stereocodec.cli.terminal import is_standard_output, one_line, progress, say
from stereocodec.collection.walking import is_sic
from stereocodec.runtime.files import blame, check_outputs, read_file, write_file
from stereocodec.source.recipe import Reading
from stereocodec.viewer.opening import place_for_page


@click.command()
@click.argument("source", metavar="PAIR.sic | PHOTO | LEFT RIGHT | FOLDER", type=PATH)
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
    """Look at a pair, or through a folder, in the browser.

    The page of a .sic file also shows how it was coded. The gallery of a folder runs until Ctrl-C.
    --layout, --swap and --crop say how to read pictures, as in encode.

    \b
      stereocodec view archive
      stereocodec view photo.mpo
      stereocodec view pair.sic --original left.png right.png -o page.html
    """
    reading = Reading(layout, swap, crop)
    source, right = sic_file_first(source, right)
    if source.is_dir():
        if output or original or right or reading != Reading():
            raise click.UsageError(
                "a folder takes neither -o, --original nor a way to read pictures"
            )
        _serve_gallery(source, max_pixels)
        return
    if output:
        check_outputs([output], force, filter(None, [source, right, original]))
    with progress(f"Decoding {source}"):
        page = _page(source, right, original, reading, max_pixels).encode()
    path = output or place_for_page()
    write_file(path, page, force)
    if output is None:
        _open_in_browser(path.as_uri(), "Open this page yourself:")
    if not is_standard_output(path):
        click.echo(one_line(path))


def _page(
    source: Path, right: Path | None, original: Path | None, reading: Reading, max_pixels: int
) -> str:
    from stereocodec.viewer.page import build_page, build_picture_page

    data = read_file(source)
    if original or is_sic(source) or data.startswith(SIGNATURE):
        if original is None and (right or reading != Reading()):
            raise click.UsageError(
                "with a .sic file, a second file, --layout, --swap and --crop belong to --original"
            )
        originals = source_paths(original, right, reading) if original else []
        pair = reading.read(originals, max_pixels) if originals else None
        with blame(source):
            return build_page(data, source.name, pair, max_pixels)
    paths = source_paths(source, right, reading)
    contents = [data, *map(read_file, paths[1:])]
    pair = reading.load(paths, contents, max_pixels).pair
    return build_picture_page(pair, source.name, sum(map(len, contents)))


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


def _open_in_browser(url: str, remedy: str) -> None:
    import webbrowser

    if not webbrowser.open(url):
        say(f"No browser was found. {remedy}")
