"""When the bridge repairs a retained topic, on a virtual clock."""

import time

import pytest

from ledctld.companions.mqtt.retained import RetainedTopics
from ledctld.companions.mqtt.topics import Topics

STATE = "ledctld/pi/light/a/state"
DISCOVERY = "ha/light/ledctld_pi/a/config"
STRAY = "ha/light/ledctld_pi/stray/config"


class Bench:
    """The bridge's retained topics, with a record of what it publishes and when."""

    def __init__(self):
        self.now_s, self.sent, self.claims = 0.0, [], 0
        self.topics = RetainedTopics(Topics("pi", "ha"), self._publish, self._claim)

    def _publish(self, topic, payload):
        self.sent.append((self.now_s, topic, payload))

    def _claim(self):
        self.claims += 1

    def run(self, seconds, noisy_topics=lambda: ()):
        """Lets time pass, while another client writes to the noisy topics twice a second."""
        for _ in range(2 * seconds):
            self.now_s += 0.5
            for topic in noisy_topics():
                self.topics.note_message(topic, b"theirs", was_retained=False)
            self.topics.repair(claims_work=True)

    def times_s(self, topic):
        return [time_s for time_s, each, _ in self.sent if each == topic]


@pytest.fixture
def bench(monkeypatch):
    bench = Bench()
    monkeypatch.setattr(time, "monotonic", lambda: bench.now_s)
    bench.topics.update({STATE: "ours", DISCOVERY: "{}"}, resend_all=True)
    bench.sent.clear()
    return bench


def test_a_topic_that_is_changed_again_and_again_is_repaired_ever_less_often(bench):
    bench.run(3600, lambda: [STATE])
    times_s = bench.times_s(STATE)
    assert times_s[0] < 5 and times_s[-1] - times_s[-2] >= 300 and len(times_s) < 25


def test_the_repairs_are_prompt_again_once_the_noise_has_ended(bench):
    bench.run(1000, lambda: [STATE])
    bench.run(1000)
    bench.topics.note_message(STATE, b"", was_retained=False)
    bench.run(4)
    assert bench.times_s(STATE)[-1] > 2000


@pytest.mark.parametrize("noisy", [STATE, "ledctld/pi/light/stray/state", "ledctld/pi/x/{}/state"])
@pytest.mark.parametrize("after_s", [1, 10, 70, 1000])
def test_a_noisy_topic_does_not_delay_the_repair_of_another(bench, noisy, after_s):
    def noise():
        return [noisy.format(bench.now_s)]

    bench.run(after_s, noise)
    bench.topics.note_message(DISCOVERY, b"", was_retained=False)
    bench.run(4, noise)
    assert len(bench.times_s(DISCOVERY)) == 1
    assert bench.claims <= bench.now_s


def test_a_late_echo_of_an_older_message_is_not_repaired(bench):
    for payload in (b"older", b"ours"):
        bench.topics.note_message(STATE, payload, was_retained=False)
        bench.topics.repair(claims_work=True)
        bench.now_s += 0.5
    bench.run(10)
    assert (bench.sent, bench.claims) == ([], 0)


@pytest.mark.parametrize("was_retained", [True, False])
def test_an_unknown_light_is_removed_only_once_the_daemon_is_back(bench, was_retained):
    bench.topics.mark_unavailable(resend_all=False)
    bench.topics.note_message(STRAY, b"{}", was_retained)
    bench.topics.mark_unavailable(resend_all=False)
    bench.run(60)
    assert all(payload == "offline" for *_, payload in bench.sent)
    bench.topics.update({STATE: "ours", DISCOVERY: "{}"}, resend_all=False)
    bench.run(4)
    assert [payload for _, topic, payload in bench.sent if topic == STRAY] == [""]
