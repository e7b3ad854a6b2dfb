"""Text for the bridge has a stated limit, and nothing is judged from a shortened copy."""

import pytest

from ledctld.companions.mqtt import password
from ledctld.companions.mqtt.claim import Claim
from ledctld.companions.mqtt.topics import MAX_TOPIC_CHARS, Topics
from ledctld.config.loader import check_files
from ledctld.vocabulary.errors import ConfigError

from support.client import wait_until


def table(**keys):
    lines = (f'{key} = "{value}"' for key, value in {"host": "a", **keys}.items())
    return check_files({"a": "\n".join(["[mqtt]", *lines]).encode()}).mqtt


@pytest.mark.parametrize(
    ("key", "longest"),
    [("host", "a." * 126 + "a"), ("username", "a" * 200), ("discovery_prefix", "a" * 128)],
    ids=len,
)
def test_the_keys(key, longest):
    assert getattr(table(**{key: longest}), key) == longest
    for value in (longest + "a", "a" * 4096 + "/#/+", "a." * 470_000):
        with pytest.raises(ConfigError, match=f"mqtt.{key}.*too long") as refusal:
            table(**{key: value})
        assert len(str(refusal.value)) < 300


def test_the_password(tmp_path):
    (path := tmp_path / "password").write_bytes(b"a" * 4096 + b"\r\n")
    assert password.read_for_service(str(path), None) == b"a" * 4096
    path.write_bytes(b"a" * 4097)
    with pytest.raises(ConfigError, match="too long"):
        password.read_for_service(str(path), None)


def test_a_claim():
    stronger = b'{"token": "a", "seconds": 99}'
    assert Claim().wins_against(stronger) is False
    assert Claim().wins_against(stronger + b" " * 1024) is None


def test_a_topic(world, broker):
    assert len(Topics("a" * 64, "a" * 128).discovery("button", "a" * 64)) < MAX_TOPIC_CHARS
    long, short = (f"homeassistant/light/ledctld_pi/{'a' * n}/config" for n in (512, 64))
    for topic in (long, short):
        broker.publish(topic, "{}", retain=True)
    wait_until(lambda: broker.seen.get(short) == "", 30)  # removed, as a stray entity
    assert broker.seen[long] == "{}"
