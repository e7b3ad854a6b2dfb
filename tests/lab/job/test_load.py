"""A flood of calls."""

from support import boards, machine
from support.client import SYSTEM_BUS, Client, set_message
from support.flood import flood
from support.short_run import IS_SHORT_RUN

TOPS = {led: len(levels) - 1 for led, levels in boards.LEVELS.items()}


def test_a_flood_keeps_the_connection_and_bounded_memory_and_the_newest_wins(lab):
    lab.start()
    folder = f"/proc/{machine.pid()}"
    owner = lab.bus.ask_bus("GetNameOwner", "org.ledctld1")
    with Client() as deaf:
        deaf.subscribe()
        assert flood(SYSTEM_BUS, TOPS, rounds=1, seed=1) == 0
        settled_kib = machine.status(folder, "VmRSS")
        assert flood(SYSTEM_BUS, TOPS, rounds=1 if IS_SHORT_RUN else 2, seed=2) == 0
        assert machine.status(folder, "VmRSS") - settled_kib < 2048
    assert lab.bus.ask_bus("GetNameOwner", "org.ledctld1") == owner
    lab.expect({led: lab.bus.get(led, "Level") for led in TOPS})

    burst = [set_message("meter", "Level", n % 31 + 1) for n in range(100)]
    lab.bus.socket.sendall(b"".join(map(lab.bus.encode, burst)))
    assert [lab.bus.read_reply().error_name for _ in burst] == [None] * 100
    lab.expect({"meter": 99 % 31 + 1})
    assert lab.judge.violations() == {}
