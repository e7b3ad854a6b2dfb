"""Parses ledctl's arguments, runs the command, and turns errors into an exit status."""

import io
import signal
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence

from ledctld.cli import arguments
from ledctld.cli.commands import change, manage, show
from ledctld.cli.output import print_error
from ledctld.client.bus import Bus
from ledctld.client.calls import Client
from ledctld.vocabulary.errors import LedError


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A hold's reason may have characters that this locale cannot encode.
        sys.stdout.reconfigure(errors="replace")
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
        # The reader has left, as in `ledctl watch | head`. That is not an error, and Python must
        # not try to flush the output again when it exits.
        sys.stdout = None
        return 0


def _run(options: Namespace) -> int:
    """Runs a command. The larger ones are imported only if used, so that `set` starts quickly."""
    match options.command:
        case "doctor":
            from ledctld.cli.doctor.command import doctor

            return doctor(options)
        case "demo":
            from ledctld.cli.demo import demo

            return demo(options)
        case "parts":
            from ledctld.cli.parts import list_parts

            return list_parts(options)
        case "detect":
            from ledctld.cli.detect import detect

            return detect(options)
        case "completion":
            from ledctld.cli.commands.completion import print_script

            return print_script(options)
    return _daemon_command(options)(Client(Bus(options.session)), options)


def _daemon_command(options: Namespace) -> Callable[[Client, Namespace], int]:
    """Returns the function for a command that needs the daemon."""
    name = options.command
    if options.is_detached:
        return change.change_anyway if name == "hold" and options.anyway else change.change
    if name in ("hold", "limit") or (name == "wake" and options.program):
        from ledctld.cli.commands import hold

        return {"hold": hold.hold, "limit": hold.limit, "wake": hold.keep_awake}[name]
    if name == "test":
        from ledctld.cli.commands.lamp_test import lamp_test

        return lamp_test
    if name == "wait":
        from ledctld.cli.commands.wait import wait

        return wait
    if name == "watch":
        from ledctld.cli.commands.watch import watch

        return watch
    if name == "verify":
        from ledctld.cli.verify.command import verify

        return verify
    if name in change.ACTIONS:
        return change.change
    return {
        "list": show.list_leds,
        "get": show.get,
        "holds": show.list_holds,
        "scene": manage.scene,
        "reload": manage.reload,
        "resync": manage.resync,
    }[name]
