"""Parses ledctl's arguments, runs the command, and turns errors into an exit status."""

import io
import signal
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from importlib import import_module

from ledctld.cli import arguments
from ledctld.cli.output import print_error
from ledctld.client.bus import Bus
from ledctld.client.calls import Client
from ledctld.vocabulary.errors import LedError

_WITHOUT_DAEMON = {
    "doctor": "doctor.command:doctor",
    "demo": "demo.command:demo",
    "parts": "parts:list_parts",
    "completion": "commands.completion:print_script",
}
# Every other command changes LEDs.
_WITH_DAEMON = {
    "list": "commands.show:list_leds",
    "get": "commands.show:get",
    "hold": "commands.hold:hold",
    "test": "commands.lamp_test:lamp_test",
    "watch": "commands.watch:watch",
    "scene": "commands.manage:scene",
    "reload": "commands.manage:reload",
    "resync": "commands.manage:resync",
    "verify": "verify.command:verify",
}


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a hold's reason may be in any script
    try:
        if argv[:1] == ["--complete"]:
            from ledctld.cli.commands.completion import complete

            return complete(argv[1:])
        status = _run(arguments.parse(argv))
        sys.stdout.flush()
        return status
    except LedError as error:
        print_error(error)
        return 1
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BrokenPipeError:
        sys.stdout = None  # `| head` is no error, and there is nothing left to flush
        return 0


def _run(options: Namespace) -> int:
    """Imports the command's module, and runs it."""
    if options.command in _WITHOUT_DAEMON:
        return _load(_WITHOUT_DAEMON[options.command])(options)
    place = _WITH_DAEMON.get(options.command, "commands.change:change")
    if options.command == "wake" and options.program:
        place = "commands.hold:keep_awake"
    return _load(place)(Client(Bus(options.session)), options)


def _load(place: str) -> Callable[..., int]:
    module, _, function = place.partition(":")
    command: Callable[..., int] = getattr(import_module(f"ledctld.cli.{module}"), function)
    return command
