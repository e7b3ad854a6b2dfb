"""The command: a terminal for eyes, and the report."""

import asyncio
import os
import select
import sys
from argparse import Namespace
from collections.abc import AsyncIterator

from ledctld import __version__
from ledctld.cli.output import print_json
from ledctld.cli.verify.bench import Bench, ChipFailedError, Result
from ledctld.cli.verify.counted import CountedChecks
from ledctld.cli.verify.i2c import i2c_checks
from ledctld.cli.verify.parallel import parallel_checks
from ledctld.client.connection import CallError, Client
from ledctld.vocabulary import names
from ledctld.vocabulary.errors import LedError

_INTRODUCTION = """\
Watch the LEDs of chip {}. Each question follows what it is about; answer y or n, or r to see it
again. No level above max_current is asked for, but a chip that miscounts may be brighter for a
few seconds. Ctrl-C ends at any time, and the lights go back to what they were."""
_ANSWERS = {"y": True, "yes": True, "n": False, "no": False, "r": None}


async def verify(client: Client, options: Namespace) -> int:
    chip, *others = await client.find("chip", options.chip)
    if others:
        raise LedError(f"{options.chip} is several chips; verify one at a time")
    bench = Bench(client, chip, _Terminal())
    _say(_INTRODUCTION.format(chip["Name"]))
    results = await run_checks(bench)
    simulated = (await client.read(names.ROOT_PATH, names.MANAGER))["Simulated"]
    facts = {
        "ledctld": __version__,
        "part": chip["Part"],
        "board": "simulated" if simulated else _board(),
        "figures": bench.figures,
        "counters": (await bench.read_chip())["Counters"],
    }
    if options.json:
        print_json({**facts, "checks": [result._asdict() for result in results]})
    else:
        _print_report(facts, results)
    return 1 if any(result.cure for result in results) else 0


async def run_checks(bench: Bench) -> list[Result]:
    results = []
    try:
        await bench.open()
        async for result in _checks(bench):
            results.append(result)
    except (ChipFailedError, CallError) as error:
        if isinstance(error, CallError) and error.kind != "Unavailable":
            raise
        results.append(Result("the daemon can drive it", str(error)))
    await bench.close()
    return results


def _checks(bench: Bench) -> AsyncIterator[Result]:
    if "steps" in bench.figures:
        return CountedChecks(bench).run()
    return parallel_checks(bench) if bench.chip["Part"] == "CAT3604A" else i2c_checks(bench)


def _print_report(facts: dict[str, object], results: list[Result]) -> None:
    print("\nledctl verify: paste this into a bug report, also if all passed")
    for name, fact in facts.items():
        if isinstance(fact, dict):
            fact = ", ".join(f"{key} {value:g}" for key, value in fact.items())
        print(f"  {name}: {fact}")
    for check, cure in results:
        print(f"  FAILED {check}\n         cure: {cure}" if cure else f"  ok     {check}")
    if any("[part.NAME]" in (cure or "") for _, cure in results):
        print(
            f'In such a table write like = "{facts["part"]}" and that key. Name it as the '
            "chip's part, run `ledctl reload`, and verify again."
        )


def _board() -> str:
    try:
        with open("/proc/device-tree/model") as file:
            model = file.read().rstrip("\0")
    except OSError:
        model = os.uname().machine
    return f"{model}, Linux {os.uname().release}"


def _say(text: str, end: str = "\n") -> None:
    print(text, end=end, file=sys.stderr, flush=True)


class _Terminal:
    async def look(self, label: str, seconds: float) -> None:
        _say(f"{label.removeprefix('level ')} ", end="")
        await asyncio.sleep(seconds)

    async def answer(self, question: str) -> bool | None:
        while True:
            _say(f"\n{question} [y/n/r] ", end="")
            if (word := (await _read_line()).strip().lower()) in _ANSWERS:
                return _ANSWERS[word]


async def _read_line() -> str:
    """Without a thread, which Ctrl-C could not end."""
    line = b""
    while not line.endswith(b"\n"):
        while not select.select([sys.stdin], [], [], 0)[0]:
            await asyncio.sleep(0.05)
        if not (byte := os.read(sys.stdin.fileno(), 1)):
            raise LedError("the input has ended; verify needs someone to answer its questions")
        line += byte
    return line.decode(errors="replace")
