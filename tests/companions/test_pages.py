"""The pages that continue from the README, with their blocks pasted as a reader would."""

from support import boards
from support.client import wait_until
from support.manual import blocks, follow


def test_the_wall_panel_and_home_assistant(world):
    follow(world, "README.md", "docs/backlights.md", "docs/home-assistant.md")
    assert world.bus.get("panel", "Gamma") == 2.2 and world.bus.get("keypad", "On")
    assert (world.folder / "mqtt-password").stat().st_mode & 0o777 == 0o600


def test_the_concepts_and_troubleshooting(world):
    follow(world, "README.md", "docs/concepts.md", "docs/troubleshooting.md")
    wait_until(lambda: world.bus.get("panel", "Level") == 3)  # once the timed hold has ended


def test_the_compositors_idle_time(world):
    (block,) = (text for _, text in blocks("docs/backlights.md") if "swayidle" in text)
    level = "busctl get-property org.ledctld1 /org/ledctld1/led/panel org.ledctld1.Led Level"
    swayidle = f'swayidle() {{ for each in "$3" "$5" "$3"; do sh -c "$each"; {level}; done; }}\n'
    world.start(boards.PANEL + 'brightness = "3"')
    assert world.run("sh", "-ec", swayidle + block + level).stdout.split()[1::2] == list("0303")
