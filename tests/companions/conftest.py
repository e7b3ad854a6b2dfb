import pytest

from support.bridge import BOARD, logged, mqtt, start_bridge
from support.broker import Broker
from support.client import wait_until


@pytest.fixture
def broker(world):
    with Broker(world.folder) as broker:
        world.start(BOARD + mqtt(broker.port))
        start_bridge(world)
        wait_until(lambda: broker.available("strip"))
        yield broker
        assert logged(world, "Traceback") == 0


@pytest.fixture
def claimless_broker(world):
    """A broker whose guarded port does not pass on the claims of the machine "pi"."""
    acl = world.folder / "acl"
    acl.write_text("topic deny ledctld/pi/claim\ntopic readwrite #\n")
    with Broker(world.folder, f"allow_anonymous true\nacl_file {acl}") as broker:
        yield broker
