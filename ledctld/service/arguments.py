"""Parses the arguments of ledctld."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from ledctld import __version__


class Arguments(NamedTuple):
    """Holds each option, with its default."""

    config: str | None = None
    check: bool = False
    session: bool = False
    simulate: bool = False
    trace: str | None = None
    state_dir: str | None = None


def parse(words: Sequence[str]) -> Arguments:
    if not words:  # as in the unit, which so saves argparse's 0.4 MiB
        return Arguments()
    import argparse

    parser = argparse.ArgumentParser(
        prog="ledctld",
        description="Drives CAT3643, CAT3647, CAT3616, CAT3604A and CAT3626 chips from D-Bus.",
        epilog="To try it without hardware: ledctl demo",
        # Asking for the terminal's width would load shutil, and three compressors with it.
        formatter_class=partial(argparse.HelpFormatter, width=80),
    )
    add = parser.add_argument
    add("--config", metavar="FILE", help="read this file alone, not those in /etc/ledctld")
    add("--check", action="store_true", help="check the config and list its LEDs; moves no pin")
    add("--session", action="store_true", help="use the session bus")
    add("--simulate", action="store_true", help="drive simulated chips")
    add("--trace", metavar="FILE.vcd", help="record what is sent, with its measured times")
    add("--state-dir", metavar="FOLDER", help="keep the settings here, not in /var/lib/ledctld")
    add("--version", action="version", version=f"ledctld {__version__}")
    return Arguments(**vars(parser.parse_args(words)))
