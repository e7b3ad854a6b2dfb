"""The ledctl command."""

import asyncio
import io
import signal
import sys
from argparse import Namespace
from collections.abc import Sequence

from ledctld.cli import arguments
from ledctld.cli.output import complain
from ledctld.client.connection import Client
from ledctld.vocabulary.errors import LedError


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a hold's reason may be in any script
    try:
        if argv[:1] == ["--complete"]:
            from ledctld.cli.commands.completion import complete

            return asyncio.run(complete(argv[1:]))
        status = asyncio.run(_run(arguments.parse(argv)))
        sys.stdout.flush()
        return status
    except LedError as error:
        complain(error)
        return 1
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BrokenPipeError:
        sys.stdout = None  # `| head` is no error, and there is nothing left to flush
        return 0


async def _run(options: Namespace) -> int:
    """Each command's module is imported only for it."""
    command = options.command
    if command == "doctor":
        from ledctld.cli.tools.doctor import doctor

        return await doctor(options)
    if command == "demo":
        from ledctld.cli.tools.demo import demo

        return await demo(options)
    if command == "completion":
        from ledctld.cli.commands.completion import print_script

        return print_script(options.shell)
    client = await Client.connect(options.session)
    if command in ("list", "get"):
        from ledctld.cli.commands import show

        return await (show.list_leds if command == "list" else show.get)(client, options)
    if command == "hold":
        from ledctld.cli.commands.hold import hold

        return await hold(client, options)
    if command == "test":
        from ledctld.cli.commands.lamp_test import lamp_test

        return await lamp_test(client, options)
    if command == "watch":
        from ledctld.cli.commands.watch import watch

        return await watch(client, options)
    if command in ("scene", "reload", "resync"):
        from ledctld.cli.commands.manage import COMMANDS

        return await COMMANDS[command](client, options)
    from ledctld.cli.commands.change import change

    return await change(client, options)
