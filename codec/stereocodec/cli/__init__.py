"""The `stereocodec` program. Each command is the `command` of the module of its name.

Those modules import NumPy and the codec inside their functions, so that `--help` answers at once.
"""

import atexit
import gc
import io
import signal
import sys
from importlib import import_module
from typing import Any

import click

from sicfile.errors import StereoCodecError
from stereocodec.cli.terminal import one_line, show_messages

COMMANDS = (
    "encode",
    "decode",
    "restore",
    "export",
    "truncate",
    "info",
    "view",
    "disparity",
    "interpolate",
    "batch",
    "verify",
    "bench",
    "speed",
    "papers",
)

_INTERRUPTED = 128 + signal.SIGINT


class _Program(click.Group):
    """Loads a command when it is asked for, and turns bad input into one line."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"stereocodec.cli.{cmd_name}").command
        command.name = cmd_name
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with show_messages():
                return super().invoke(ctx)
        except click.UsageError as error:
            # Without a context, click prints the cause alone and not the whole usage.
            raise click.UsageError(one_line(error.format_message())) from error
        except BrokenPipeError:
            raise  # click ends quietly when the reader of the results has gone
        except (StereoCodecError, OSError) as error:
            raise click.ClickException(one_line(error)) from error
        except MemoryError as error:
            raise click.ClickException("there is not enough memory") from error
        except KeyboardInterrupt:
            click.echo("Interrupted", err=True)
            ctx.exit(_INTERRUPTED)


@click.group(cls=_Program, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="stereocodec", prog_name="stereocodec")
def program() -> None:
    """A stereo image codec: two views in, one small .sic file out."""


def main() -> None:
    """Run the program on the process's arguments."""
    # Leaving by an exception lets unfinished outputs be removed.
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    # Importing numba makes a great many lasting objects. Searching them for garbage, again and
    # again and once more at the exit, took a third of the time of decoding the sample.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a code page may lack a name's letters, or "×"
        sys.stdout.reconfigure(errors="replace")
    program(prog_name="stereocodec")
