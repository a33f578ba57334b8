"""`stereocodec info`."""

from pathlib import Path

import click

from stereocodec.cli.options import PATH, json_option
from stereocodec.cli.summary import print_facts
from stereocodec.pipeline.info import info
from stereocodec.runtime.files import blame, read_file


@click.command()
@click.argument("source", metavar="PAIR.sic", type=PATH)
@json_option
def command(source: Path, as_json: bool) -> None:
    """Check a .sic file, and show where its bytes go."""
    data = read_file(source)
    with blame(source):
        facts = info(data)
    print_facts(source, facts, as_json)
