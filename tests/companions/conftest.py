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
