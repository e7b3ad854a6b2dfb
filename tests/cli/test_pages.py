"""The manual's blocks, pasted one after another as a reader would, on the simulator."""

import pytest

from support.manual import blocks, follow


def test_the_readme(world):
    current_ma, _ = follow(world, "README.md").splitlines()[-1].split()
    assert float(current_ma) == pytest.approx(132 * 0.6 / 4.02 / 2)


def test_the_plain_pins(world):
    follow(world, "README.md", "docs/one-pin.md")
    assert world.bus.get("screen", "Levels")[1] == pytest.approx(24)
    assert world.bus.get("status", "Channels") == ["RED", "GREEN", "BLUE"]


def shell_blocks(page):
    return [text for language, text in blocks(page) if language == "sh"]


def test_the_values_survive_the_shell(running):
    first, second = shell_blocks("docs/values.md")
    assert running.run("sh", "-ec", first + "ledctl color status").stdout == "#ff8000\n"
    assert running.run("sh", "-ec", second + "ledctl get status").stdout == "50%\n"


def test_developing_a_client_needs_no_session_bus(world):
    (block,) = (text for text in shell_blocks("docs/ledctl.md") if "--simulate" in text)
    assert "`ledctld --session --simulate`" in world.ledctl("--session", "list", status=1)
    world.env |= {"XDG_RUNTIME_DIR": str(world.folder), "TMPDIR": str(world.folder)}
    del world.env["DBUS_SESSION_BUS_ADDRESS"]
    script = f"trap 'kill $! $bus_pid' EXIT\n{block}ledctl --session get panel"
    assert world.run("sh", "-ec", script).stdout.endswith("\n50%\n")
