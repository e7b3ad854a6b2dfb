"""Parses the arguments of ledctld, and runs the daemon or `--check`."""

import argparse
import gc
import os
import signal
import sys
from collections.abc import Sequence
from functools import partial

from ledctld import __version__
from ledctld.process import libraries
from ledctld.vocabulary.errors import ConfigError


def main(argv: Sequence[str] | None = None) -> int:
    # An early reload would end the process, so it waits until there is a handler.
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
    gc.disable()  # until the daemon is ready: importing makes many objects, and little garbage
    arguments = _parse(argv)
    if arguments.check:
        return _check(arguments.config)
    libraries.import_asyncio_without_tls()
    from ledctld.service.run import run

    return run(arguments)


def _parse(words: Sequence[str] | None) -> argparse.Namespace:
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
    return parser.parse_args(words)


def _check(path: str | None) -> int:
    try:
        libraries.require("pydantic")
        from ledctld.config import loader
        from ledctld.config.summary import summary

        board = loader.load(path)
    except ConfigError as error:
        print(error, file=sys.stderr)
        return os.EX_CONFIG
    for warning in board.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # `| head` is no error
    print("\n".join(summary(board)))
    return 0
