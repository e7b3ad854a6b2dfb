"""The entry point of ledctld, which runs either the daemon or `--check`."""

import gc
import os
import signal
import sys
from collections.abc import Sequence

from ledctld.process import libraries
from ledctld.service.arguments import parse
from ledctld.vocabulary.errors import ConfigError


def main(argv: Sequence[str] | None = None) -> int:
    # SIGHUP would kill the process, so block it until the reload handler is installed.
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
    gc.disable()  # until the daemon is ready: importing makes many objects, and little garbage
    arguments = parse(sys.argv[1:] if argv is None else argv)
    if arguments.check:
        return _check(arguments.config)
    libraries.import_asyncio_without_tls()
    from ledctld.service.run import run

    return run(arguments)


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
