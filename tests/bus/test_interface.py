"""The public interface, as busctl and other programs meet it."""

import json
import math
from xml.etree import ElementTree

import pytest
from dbus_next import Message

from support import boards
from support.client import (
    LED,
    NAME,
    PROPERTIES,
    ROOT,
    Client,
    RefusedError,
    led_path,
    set_message,
    wait_until,
)
from support.daemon import REPOSITORY

PANEL = (NAME, led_path("panel"), LED)
CONFIG = boards.ALL.replace(boards.STATUS, boards.STATUS_RGB) + '[scene.night]\npanel = "10%"\n'


@pytest.fixture
def bus(world):
    world.start(CONFIG)
    return world.bus


def members(world, path, interface):
    rows = [line.split() for line in world.busctl("introspect", NAME, path, interface).splitlines()]
    return {
        row[0][1:]: f"{row[2]} -> {row[3]}"
        if row[1] == "method"
        else row[2] + " w" * ("writable" in row)
        for row in rows[1:]
    }


def test_every_released_member_has_its_type(world, bus):
    assert members(world, led_path("panel"), LED) == {
        "Name": "s", "Chip": "o", "Brightness": "d w", "Level": "u w", "Current": "d w",
        "MaxLevel": "u", "Levels": "ad", "Gamma": "d",
        "CurrentUnit": "s",
        "Trigger": "s", "Enabled": "b w", "Channels": "as",
        "EnabledChannels": "as w", "Source": "s", "Step": "i -> u", "Adjust": "d -> d",
        "Fade": "du -> -", "Play": "a(du)i -> -", "Stop": "- -> -", "Hold": "a(du)ius -> u",
        "HoldChannels": "a(du)iusas -> u", "Release": "u -> -", "ListChannelSets": "- -> aas",
        "Change": "su -> -", "Switch": "su -> -", "PlayValues": "a(su)i -> -",
        "HoldValues": "a(su)ius -> u", "HoldCeiling": "sus -> u",
        "HoldEnded": "us", "Wake": "- -> -", "KeepAwake": "s -> u",
        "Idle": "b", "Automatic": "b w", "IdleStage": "u", "KeptAwakeBy": "as", "Daylight": "b",
        "On": "b", "Effect": "s", "ShowTrial": "ua{sd}as -> u",
        "InputBlocked": "s", "Night": "b", "HoldLimit": "sus -> u", "LimitedBy": "as",
        "LimitLevel": "u", "DarkReason": "s", "Changing": "b",
        "ShownBrightness": "d", "SettingLevel": "u", "EffectLevel": "u",
        "ListHolds": "- -> aa{sv}", "Explain": "s -> a{sv}",
        "HoldNamed": "sa(su)iu -> u", "LimitNamed": "ssu -> u", "ReleaseNamed": "s -> -",
        "Pattern": "a(su)",
        "LastBrightness": "d", "Forget": "- -> -",
    }  # fmt: skip
    assert members(world, led_path("status"), "org.ledctld1.Rgb") == {
        "Color": "(ddd) w",
        "FadeColor": "su -> -",
        "ListPairs": "- -> aas",
        "LitChannels": "as",
        "ShownColor": "(ddd)",
    }
    assert members(world, f"{ROOT}/chip/lcd", "org.ledctld1.Chip") == {
        "Name": "s", "Part": "s", "Leds": "ao", "State": "s", "Error": "s", "Counters": "a{st}",
        "Resync": "- -> -", "GetFigures": "- -> a{sd}", "GetTried": "- -> a{sd}", "Family": "s",
        "Starting": "b", "GetPins": "- -> a{ss}",
    }  # fmt: skip
    assert members(world, ROOT, "org.ledctld1.Manager") == {
        "Version": "s", "Realtime": "b", "Simulated": "b", "Scenes": "as",
        "ApplyScene": "su -> -", "Reload": "- -> -", "Generation": "u",
        "StepOut": "- -> -", "TryAgain": "u",
        "Report": "a{sd}stt -> -", "ReportUse": "b -> b", "ReportKey": "i -> b",
        "SwallowTouch": "b", "ProbeGrabs": "b", "Warnings": "as", "ConfigDigest": "s",
        "ConfigPath": "s", "Saving": "s", "GetCompanionConfig": "- -> s",
    }  # fmt: skip


@pytest.mark.parametrize(
    ("interface", "path"),
    [
        ("Led", led_path("status")),
        ("Rgb", led_path("status")),
        ("Chip", f"{ROOT}/chip/lcd"),
        ("Manager", ROOT),
    ],
)
def test_the_installed_xml_is_the_introspection(bus, interface, path):
    def canonical(xml):
        element = ElementTree.fromstring(xml).find(f"interface[@name='{NAME}.{interface}']")
        return ElementTree.canonicalize(ElementTree.tostring(element), strip_text=True)

    with open(f"{REPOSITORY}/systemd/interfaces/{NAME}.{interface}.xml") as file:
        live = bus.call(path, "org.freedesktop.DBus.Introspectable", "Introspect")
        assert canonical(file.read()) == canonical(live), "run `make interfaces`"


def test_busctl_sets_and_reads(world, bus):
    world.busctl("set-property", *PANEL, "Brightness", "d", "0.3")
    assert world.busctl("get-property", *PANEL, "Brightness", "Level") == "d 0.3\nu 4"
    assert world.busctl("call", *PANEL, "Step", "i", "-9") == "u 0"
    world.busctl("set-property", *PANEL, "Current", "d", "9")
    assert world.busctl("get-property", *PANEL, "Brightness") == "d 0.5"
    levels = json.loads(
        world.run(
            "busctl", f"--address={world.address}", "-j", "get-property", *PANEL, "Levels"
        ).stdout
    )
    assert levels["data"] == pytest.approx(boards.LEVELS["panel"])
    assert "valid: 0 to 1" in world.busctl("set-property", *PANEL, "Brightness", "d", "2", status=1)


def test_the_tree_and_the_object_manager(world):
    world.start(boards.PANEL + 'name = "a"\n' + boards.METER + 'name = "a-1"\n')
    leaves = [f"{ROOT}/{leaf}" for leaf in ("chip/meter", "chip/panel", "led/a", "led/a_1")]
    tree = world.run("busctl", f"--address={world.address}", "--list", "tree", NAME).stdout.split()
    assert set(tree) == {"/", "/org", ROOT, f"{ROOT}/chip", f"{ROOT}/led", *leaves}
    xml = world.bus.call(leaves[2], "org.freedesktop.DBus.Introspectable", "Introspect")
    assert ElementTree.fromstring(xml).findall("node") == []
    objects = world.bus.objects()
    assert sorted(objects) == leaves
    assert objects[leaves[3]][LED]["Name"].value == "a-1"
    assert objects[leaves[0]]["org.ledctld1.Chip"]["Leds"].value == [leaves[3]]
    assert set(world.bus.chip("meter", "Counters")) == {
        "trains",
        "overruns",
        "resyncs",
        "repairs",
        "i2c_errors",
        "max_low_ns",
    }


def method(member, signature, *body, path=PANEL[1], interface=LED):
    return Message(NAME, path, interface, member, signature=signature, body=list(body))


def test_bad_input_gets_a_typed_error_and_changes_nothing(bus):
    bus.set("panel", "Level", 2)
    before = bus.objects()
    not_numbers = (math.nan, math.inf, -math.inf)
    for call, error in [
        *(
            (set_message("panel", name, bad), "InvalidArgs")
            for name in ("Brightness", "Current")
            for bad in not_numbers
        ),
        *((method("Adjust", "d", bad), "InvalidArgs") for bad in not_numbers),
        *((method("Fade", "du", bad, 5), "InvalidArgs") for bad in not_numbers),
        *((set_message("status", "Color", [0.0, bad, 0.0]), "InvalidArgs") for bad in not_numbers),
        (set_message("panel", "Level", 2**32 - 1), "InvalidArgs"),
        (set_message("panel", "Brightness", "half", "s"), "InvalidArgs"),
        (set_message("panel", "Brightness", 2, "i"), "InvalidArgs"),
        (set_message("panel", "Brightness", True, "b"), "InvalidArgs"),
        *((set_message("panel", "Level", bad, "d"), "InvalidArgs") for bad in (1.5, *not_numbers)),
        (set_message("panel", "Level", -1, "i"), "InvalidArgs"),
        (set_message("panel", "Level", 2**40, "t"), "InvalidArgs"),
        (set_message("status", "Color", [1.0, 0.0], "ad"), "InvalidArgs"),
        (set_message("status", "Color", ["1", "0", "0"], "as"), "InvalidArgs"),
        (set_message("panel", "EnabledChannels", ["LED\x1b7"]), "InvalidArgs"),
        (set_message("panel", "EnabledChannels", ["LED1"]), "org.ledctld1.Error.Unsupported"),
        (set_message("panel", "MaxLevel", 3, "u"), "PropertyReadOnly"),
        (set_message("panel", "Brightnes", 1.0, "d"), "UnknownProperty"),
        (set_message("panel", "Color", [0.0] * 3), "UnknownInterface"),
        (set_message("pannel", "Level", 1), "UnknownObject"),
        (method("Step", "s", "1"), "InvalidArgs"),
        (method("Jump", ""), "UnknownMethod"),
        (method("Release", "u", 99), "InvalidArgs"),
        (method("Hold", "a(du)ius", [], 0, 0, ""), "InvalidArgs"),
        (method("Play", "a(du)i", [[0.5, 10]] * 257, 1), "LimitsExceeded"),
        (method("Play", "a(du)i", [[0.5, 10]] * 100_000, 1), "LimitsExceeded"),
        (method("Get", "s", LED, interface=PROPERTIES), "InvalidArgs"),
        (
            method("ApplyScene", "su", "x\n", 0, path=ROOT, interface="org.ledctld1.Manager"),
            "InvalidArgs",
        ),
    ]:
        with pytest.raises(RefusedError) as refusal:
            bus.exchange(call)
        assert refusal.value.name.endswith(error), refusal.value
        assert refusal.value.text.isprintable() and "Traceback" not in refusal.value.text
    assert bus.objects() == before


def test_set_takes_any_numeric_type_whose_value_fits(bus):
    for number, signature in enumerate("ynqiuxt", 1):
        for name in ("Level", "Current"):
            bus.exchange(set_message("strip", name, number, signature))
            assert bus.get("strip", "Current") == number
            bus.exchange(set_message("strip", "Brightness", 0, signature))
    bus.exchange(set_message("strip", "Level", 9.0, "d"))
    assert bus.get("strip", "Current") == 9
    for color, signature in ([1, 0, 0.5], "ad"), ([0, 1, 0], "(iii)"), ([0.5, 0, 1], "(duy)"):
        bus.exchange(set_message("status", "Color", color, signature))
        assert bus.get("status", "Color") == color


def test_a_call_may_leave_out_the_interface(bus):
    assert bus.exchange(method("Step", "i", 2, interface=None)) == 2


def changes(bus, path):
    bus.manager("Version")  # reads what has come
    found = [
        m.body[1] for _, m in bus.signals if m.path == path and m.member == "PropertiesChanged"
    ]
    return [{name: value.value for name, value in change.items()} for change in found]


def test_a_change_is_announced_whoever_caused_it(world, bus):
    bus.subscribe()
    world.ledctl("set", "strip", "5")
    assert wait_until(lambda: changes(bus, led_path("strip"))) == [
        {"Level": 5, "Current": 5, "On": True, "DarkReason": ""}
        | dict.fromkeys(["Brightness", "LastBrightness", "ShownBrightness"], 0.2)
    ]


def test_a_hold_ends_when_its_caller_leaves_and_a_forged_signal_does_not_end_it(world, bus):
    with Client(world.address) as caller:
        caller.led("strip", "Hold", [[1.0, 0]], 0, 0, "alarm")
        wait_until(lambda: bus.get("strip", "Level") == 25)
        for name in bus.ask_bus("ListNames"):
            forged = Message.new_signal(
                "/org/freedesktop/DBus",
                "org.freedesktop.DBus",
                "NameOwnerChanged",
                "sss",
                [name, name, ""],
            )
            forged.destination = NAME
            bus.send(forged)
        assert bus.get("strip", "Source") == "hold: alarm"
    wait_until(lambda: (bus.get("strip", "Source"), bus.get("strip", "Level")) == ("setting", 0))


def test_reload_tells_the_object_manager_and_refuses_a_bad_file(world, bus):
    bus.subscribe()
    bus.set("panel", "Level", 3)
    world.config.write_text(boards.PANEL + "gama = 2")
    with pytest.raises(RefusedError, match=r"InvalidConfig.*board.toml: chip.panel.gama"):
        bus.reload()
    assert bus.get("meter", "Name") == "meter"
    world.config.write_text(boards.PANEL + boards.METER.replace("meter", "dial"))
    bus.reload()
    assert (bus.get("panel", "Level"), bus.manager("Scenes")) == (3, [])
    told = {(m.member, m.body[0]) for _, m in bus.signals if m.path == ROOT}
    assert {("InterfacesAdded", led_path("dial")), ("InterfacesRemoved", led_path("meter"))} <= told
    assert not [path for _, path in told if "panel" in path]
    (change,) = wait_until(lambda: changes(bus, ROOT))
    assert (change["Generation"], change["Scenes"]) == (2, [])
