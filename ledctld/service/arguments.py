"""The command line of ledctld."""

from collections.abc import Sequence
from typing import NamedTuple

from ledctld import __version__

_DESCRIPTION = """
Controls LEDs and backlights, and offers them on D-Bus. It drives the CAT3643, CAT3647, CAT3616,
CAT3604A and CAT3626, other chips that count pulses, and plain LEDs on GPIO or PWM pins. It can also
limit an LED's brightness at night.
"""
_EPILOG = """
It normally runs as ledctld.service. Use `ledctl` to change the lights, or `ledctl demo` to try it
without hardware.
"""


class Arguments(NamedTuple):
    """The parsed options, with their defaults."""

    config: str | None = None
    check: bool = False
    session: bool = False
    simulate: bool = False
    trace: str | None = None
    state_dir: str | None = None


def parse(words: Sequence[str]) -> Arguments:
    """Returns the options. Prints the usage and exits with status 2 if they are not valid."""
    if not words:  # as under systemd, where argparse would take 5% of the start
        return Arguments()
    from ledctld.process.arguments import Parser

    parser = Parser(prog="ledctld", description=_DESCRIPTION, epilog=_EPILOG)
    add = parser.add_argument
    add(
        "--config",
        metavar="PATH",
        help="read this file, or this folder's ledctld.toml and conf.d, instead of /etc/ledctld",
    )
    add(
        "--check",
        action="store_true",
        help="check the configuration, list its LEDs and exit, without changing any pin",
    )
    add("--session", action="store_true", help="use the session bus instead of the system bus")
    add("--simulate", action="store_true", help="drive simulated chips instead of hardware")
    add("--trace", metavar="FILE.vcd", help="record every signal sent, with its measured times")
    add("--state-dir", metavar="FOLDER", help="save the settings here instead of /var/lib/ledctld")
    add("--version", action="version", version=f"ledctld {__version__}")
    return Arguments(**vars(parser.parse_words(words)))
