"""The ledctld command."""

import argparse
import asyncio
import gc
import logging
import os
import signal
import sys
from collections.abc import Sequence

from ledctld import __version__
from ledctld.config import loader
from ledctld.errors import ConfigError, LedError
from ledctld.service import logs
from ledctld.service.daemon import Daemon, Options
from ledctld.service.systemd import Systemd
from ledctld.spec import BoardSpec

log = logging.getLogger(__name__)

# How long the pulse thread waits at most for a busy interpreter. Python's own choice is 5 ms.
_GIL_TURN_S = 0.001


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    if arguments.check:
        return _check(arguments.config)
    logs.set_up()
    sys.setswitchinterval(_GIL_TURN_S)
    # An early reload would otherwise end the process, and the config is about to be read anyway.
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    options = Options(
        load=lambda: _load(arguments.config, arguments.simulate),
        simulate=arguments.simulate,
        session=arguments.session,
        state_dir=arguments.state_dir or _default_state_dir(arguments),
        trace=arguments.trace,
    )
    try:
        asyncio.run(_run(options))
    except LedError as error:
        for line in str(error).splitlines():
            log.error("%s", line)
        return os.EX_CONFIG if isinstance(error, ConfigError) else 1
    return 0


async def _run(options: Options) -> None:
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    loop.add_signal_handler(signal.SIGTERM, stop.set)
    loop.add_signal_handler(signal.SIGINT, stop.set)
    daemon = Daemon(options, Systemd())
    loop.add_signal_handler(signal.SIGHUP, daemon.reload)
    await daemon.start()
    gc.freeze()  # a full collection need not walk the modules again, pausing every fade
    await stop.wait()
    await daemon.stop()


def _check(path: str | None) -> int:
    from ledctld.config.summary import summary

    try:
        board = loader.load(path)
    except ConfigError as error:
        print(error, file=sys.stderr)
        return os.EX_CONFIG
    for warning in board.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # `| head` is no error
    print("\n".join(summary(board)))
    return 0


def _load(path: str | None, simulate: bool) -> BoardSpec:
    board = loader.load(path)
    if simulate and path is None and not board.chips:
        from ledctld.sim import DEMO_BOARD

        return loader.load(DEMO_BOARD)
    return board


def _default_state_dir(arguments: argparse.Namespace) -> str | None:
    if from_systemd := os.environ.get("STATE_DIRECTORY"):
        return from_systemd.split(":")[0]
    if arguments.simulate:
        return None  # a simulation must not overwrite what the real board remembers
    if arguments.session:
        home = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
        return os.path.join(home, "ledctld")
    return "/var/lib/ledctld"


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ledctld",
        description="Drives CAT3643, CAT3647, CAT3616, CAT3604A and CAT3626 chips from D-Bus.",
        epilog="To try it without hardware: ledctl demo",
    )
    add = parser.add_argument
    add("--config", metavar="FILE", help="read this file alone, not those in /etc/ledctld")
    add("--check", action="store_true", help="check the config and list its LEDs; moves no pin")
    add("--session", action="store_true", help="use the session bus")
    add("--simulate", action="store_true", help="drive simulated chips")
    add("--trace", metavar="FILE.vcd", help="record what is sent, with its measured times")
    add("--state-dir", metavar="FOLDER", help="keep the settings here, not in /var/lib/ledctld")
    add("--version", action="version", version=f"ledctld {__version__}")
    return parser
