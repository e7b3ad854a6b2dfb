import gc
import os
import signal
from contextlib import ExitStack

import pytest
from hypothesis import settings

import ledctld.bus  # noqa: F401  (loads dbus-next in a way that also works on Python 3.15)
from ledctld.process.private_bus import private_bus

from support.daemon import World
from support.rig import Rig

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# A background job ignores SIGINT and SIGQUIT, and nohup SIGHUP. The commands under test would
# inherit that; they do not inherit a handler.
for number in (signal.SIGINT, signal.SIGQUIT, signal.SIGHUP):
    signal.signal(number, signal.default_int_handler)


@pytest.fixture
def rig():
    """Makes rigs from configs."""
    with ExitStack() as stack:
        yield lambda *arguments: stack.enter_context(Rig(*arguments))


@pytest.fixture
def world(tmp_path):
    with private_bus() as address:
        world = World(address, tmp_path)
        yield world
        world.close()


def pytest_collection_modifyitems(items):
    """Starts the tests that have their own time limit first, so that no worker ends late."""
    slow = [item for item in items if item.get_closest_marker("timeout")]
    rest = [item for item in items if item not in slow]
    # Each worker begins with an equal share of the list, from the front of that share.
    workers = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1))
    items[:] = [item for n in range(workers) for item in slow[n::workers] + rest[n::workers]]


def pytest_collection_finish():
    """Spares the garbage collector the modules and the tests, which live until the end."""
    gc.freeze()
    gc.set_threshold(20_000)
