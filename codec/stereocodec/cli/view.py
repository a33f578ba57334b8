"""`stereocodec view`."""

import os
import sys
from collections import Counter
from contextlib import closing, suppress
from pathlib import Path

import click

from sicfile.container import SIGNATURE
from stereocodec.cli.inputs import reading_options, sic_file_first, source_paths
from stereocodec.cli.options import PATH, SIZE, force_option, max_pixels_option, threads_option
from stereocodec.cli.terminal import is_standard_output, one_line, progress, say
from stereocodec.collection.walking import is_sic
from stereocodec.runtime.files import blame, check_outputs, is_dash, read_file, write_file
from stereocodec.source.recipe import Reading
from stereocodec.viewer.opening import place_for_page

_ALBUM_ROOM = 2048, 2048


@click.command()
@click.argument("source", metavar="PAIR.sic | PHOTO | LEFT RIGHT | FOLDER", type=PATH)
@click.argument("right", metavar="", type=PATH, required=False)
@click.option(
    "-o",
    "--output",
    type=PATH,
    metavar="PAGE.html | SITE",
    help="Write the page, or a folder's album, instead of opening it.",
)
@click.option(
    "--fit",
    type=SIZE,
    metavar="WxH",
    help="Shrink an album's views until they fit.  [default: 2048x2048]",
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
    fit: tuple[int, int] | None,
    original: Path | None,
    layout: str | None,
    swap: bool,
    crop: bool,
    max_pixels: int,
    force: bool,
) -> None:
    """Look at a pair, or through a folder, in the browser.

    The page of a .sic file also shows how it was coded. The gallery of a folder runs until Ctrl-C;
    with -o it becomes an album of static files, for a web host or a disk.
    --layout, --swap and --crop say how to read pictures, as in encode.

    \b
      stereocodec view archive
      stereocodec view archive/Venice -o site
      stereocodec view photo.mpo
      stereocodec view pair.sic --original left.png right.png -o page.html
    """
    reading = Reading(layout, swap, crop)
    source, right = sic_file_first(source, right)
    if fit and not (output and source.is_dir()):
        raise click.UsageError("--fit belongs to an album: give a folder and -o")
    if source.is_dir():
        if original or right or reading != Reading():
            raise click.UsageError(
                "a folder takes no second file, --original, --layout, --swap or --crop"
            )
        with blame(source):
            os.scandir(source).close()
        if output:
            _write_album(source, output, fit or _ALBUM_ROOM, max_pixels, force)
        else:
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


def _write_album(
    folder: Path, site: Path, room: tuple[int, int], max_pixels: int, force: bool
) -> None:
    from stereocodec.viewer.gallery.album import Album
    from stereocodec.viewer.gallery.listing import Listing

    if is_dash(site) or site.suffix.lower() == ".html":
        raise click.UsageError("an album is many files, so -o names a folder for them")
    album, listing = Album(site, room, max_pixels, force), Listing(folder)
    entries, counts = listing.find_all(), Counter[str]()
    with progress(f"Writing {site}", len(entries)) as advance:
        for outcome in map(album.add, entries):
            counts[outcome.status] += 1
            if outcome.status == "failed":
                say(f"Left out {folder / outcome.entry.name}: {outcome.cause}")
            advance()
    album.finish(listing.title)
    say("Pairs: " + ", ".join(f"{count} {status}" for status, count in counts.items()) + ".")
    click.echo(one_line(album.index))
    if counts["failed"] or not listing.is_complete:
        raise click.exceptions.Exit(1)


def _serve_gallery(folder: Path, max_pixels: int) -> None:
    import threading

    from stereocodec.viewer.gallery.library import Library
    from stereocodec.viewer.gallery.server import GalleryServer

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
