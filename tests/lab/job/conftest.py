import os
import shutil
import time
from pathlib import Path

import pytest

from support import boards, machine
from support.client import Client, RefusedError, wait_until
from support.judge import Judge

CACHE = Path(machine.STATE_DIR, "config.cache")
# The daemon's cache for each config that a test has ended with. Checking a config takes more
# than half of a start, so only the first test that uses it pays for that.
caches = {}


def restore_cache(config):
    if config in caches and not CACHE.parent.exists():
        CACHE.parent.mkdir()
        CACHE.write_bytes(caches[config])
        for path in (CACHE.parent, CACHE):
            shutil.chown(path, "ledctld", "ledctld")


class Lab:
    def __init__(self, judge):
        self.judge = judge
        self.bus = Client()

    def start(self, config=boards.ALL):
        machine.write(machine.CONFIG, config)
        restore_cache(config)
        machine.systemctl("start")
        self.judge.forget()

    def reconfigure(self, config):
        machine.write(machine.CONFIG, config)
        self.bus.reload()

    def light(self, levels):
        for led, level in levels.items():
            self.bus.set(led, "Level", level)
        self.judge.forget()

    def expect(self, levels):
        """The wires, the datasheet and D-Bus all agree on these levels."""
        for led, level in levels.items():
            wanted_ma = pytest.approx(boards.LEVELS[led][level])
            assert self.judge.current_ma(led) == wanted_ma, led
            assert self.bus.get(led, "Current") == wanted_ma, led

    def wait_for_wires(self, levels, timeout_s=10):
        """Asks the daemon nothing meanwhile: it has to get there by itself."""

        def there():
            return all(
                self.judge.current_ma(led) == pytest.approx(boards.LEVELS[led][level])
                for led, level in levels.items()
            )

        wait_until(there, timeout_s, 0.05)
        time.sleep(0.05)
        self.expect(levels)

    def health(self, chip):
        return f"{self.bus.chip(chip, 'State')}: {self.bus.chip(chip, 'Error')}"

    def wait_for_health(self, chip, state):
        """Waits until the chip is in this state, and returns the state with its error."""
        deadline = time.monotonic() + 15
        while not (health := self.health(chip)).startswith(state):
            assert time.monotonic() < deadline, f"{chip} is {health}"
            time.sleep(0.2)
        return health

    def wait_for_daemon(self):
        def answers():
            try:
                return self.bus.manager("Version")
            except RefusedError:
                return False

        wait_until(answers, 30, 0.2)


@pytest.fixture(scope="session")
def judge():
    return Judge()


@pytest.fixture
def lab(judge):
    machine.stop_and_clean()
    journal = machine.Journal()
    lab = Lab(judge)
    lab.journal = journal
    yield lab
    lab.bus.close()
    if CACHE.exists() and os.path.exists(machine.CONFIG):
        caches[Path(machine.CONFIG).read_text()] = CACHE.read_bytes()
    assert not [line for line in journal.lines() if "Traceback" in line], journal.lines()
