"""The stored files of every release open whole, and give the same light.

Each folder of releases/ has a config that the release accepted, the state.json that its daemon
wrote, and the D-Bus properties that its daemon reported just before. They must never be edited.
"""

import json
import shutil
from pathlib import Path

import pytest

RELEASES = sorted((Path(__file__).parent / "releases").iterdir())


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_the_config_and_the_state_give_what_that_release_showed(world, tmp_path, release):
    (state := tmp_path / "state").mkdir()
    shutil.copy(release / "state.json", state)
    for _ in range(2):  # the second time from the file that this release has written
        world.start((release / "ledctld.toml").read_text(), "--state-dir", state)
        for led, properties in json.loads((release / "properties.json").read_text()).items():
            for name, value in properties.items():
                assert world.bus.get(led, name) == pytest.approx(value), (led, name)
        for level in (1, 3):
            world.bus.set("panel", "Level", level)
        world.stop()
