import pytest

from ledctld.client import registry
from ledctld.testing import simulator

from support import boards

CONFIG = boards.ALL.replace(boards.STATUS, boards.STATUS_RGB) + '[scene.night]\npanel = "10%"\n'


@pytest.fixture
def here(world, monkeypatch):
    """The world's bus is this process's too."""
    for name in ("DBUS_SYSTEM_BUS_ADDRESS", "DBUS_SESSION_BUS_ADDRESS"):
        monkeypatch.setenv(name, world.address)
    yield world
    registry.close(world.address)


@pytest.fixture
def running(here):
    here.start(CONFIG)
    return here


@pytest.fixture(scope="class")
def shared():
    with simulator(CONFIG):
        yield
