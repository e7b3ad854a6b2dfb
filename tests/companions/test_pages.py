"""The pages that continue from the README, with their blocks pasted as a reader would."""

from support.manual import follow


def test_the_wall_panel_and_home_assistant(world):
    follow(world, "README.md", "docs/backlights.md", "docs/home-assistant.md")
    assert world.bus.get("panel", "Gamma") == 2.2 and world.bus.get("keypad", "On")
    assert (world.folder / "mqtt-password").stat().st_mode & 0o777 == 0o600


def test_the_concepts_and_troubleshooting(world):
    follow(world, "README.md", "docs/concepts.md", "docs/troubleshooting.md")
    assert world.bus.get("panel", "Level") == 3
