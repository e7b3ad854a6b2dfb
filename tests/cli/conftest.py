import pytest

from support import boards

CONFIG = (
    boards.ALL.replace(boards.STATUS, boards.STATUS_RGB).replace("3740", "3740\ngamma = 2")
    + '[scene.night]\npanel = "10%"\n[scene.day]\npanel = "max"\n'
)


@pytest.fixture
def running(world):
    world.start(CONFIG)
    return world
