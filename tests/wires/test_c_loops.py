"""The real _pulse.c, built against a fake kernel, and judged by the lab's own judge."""

import ctypes
import importlib.util
import os
import subprocess
import sysconfig
import threading
from array import array
from itertools import pairwise

import pytest

from ledctld.wires import soft_pwm
from ledctld.wires.api import Phase
from ledctld.wires.edge_log import EdgeLog

from support import boards, judge
from support.daemon import REPOSITORY

NO_LOG = array("Q")


class Kernel:
    def __init__(self, path):
        spec = importlib.util.spec_from_file_location("_pulse", path)
        self.pulse = importlib.util.module_from_spec(spec)
        self._library = ctypes.CDLL(path)

    def set(self, **values):
        for name, value in values.items():
            ctypes.c_int64.in_dll(self._library, name).value = value

    def edges(self):
        count = ctypes.c_int64.in_dll(self._library, "edge_count").value
        return [tuple(edge) for edge in (ctypes.c_int64 * 2 * count).in_dll(self._library, "edges")]

    def train(self, pulses, posted=False, pace_ns=1000):
        """Wakes a CAT3647 on line 0 and sends the pulses. Returns the longest low and a judge."""
        low_ns = self.pulse.train(0, posted, NO_LOG, 1, pulses, 1, 40_000, 300, pace_ns, 100_000)
        chip = judge.cat3647(0)
        for edge in self.edges():
            chip.feed(*edge)
        return low_ns, chip


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    path = os.fspath(tmp_path_factory.mktemp("c") / "_pulse.so")
    sources = [f"{REPOSITORY}/ledctld/wires/_pulse.c", f"{REPOSITORY}/tests/wires/fake_kernel.c"]
    flags = [
        "-shared",
        "-fPIC",
        "-O2",
        "-Wall",
        "-Wextra",
        "-Werror",
        "-I",
        sysconfig.get_path("include"),
    ]
    wraps = "-Wl,--wrap=ioctl,--wrap=clock_gettime,--wrap=clock_nanosleep"
    subprocess.run(["cc", *flags, wraps, *sources, "-o", path], check=True)
    return Kernel(path)


@pytest.fixture
def kernel(built):
    later_ns = max((ns for ns, _ in built.edges()), default=0) + 10**9
    built.set(
        now_ns=later_ns,
        edge_count=0,
        bits=0,
        writes=0,
        stall_at=0,
        fail_at=0,
        link_wake_ns=0,
        waking_ns=0,
    )
    return built


@pytest.mark.parametrize("pulses", [0, 1, 5, 30])
@pytest.mark.parametrize("pace_ns", [1000, 20_000])
def test_a_train_has_its_pulses_in_time(kernel, pulses, pace_ns):
    low_ns, chip = kernel.train(pulses, pace_ns=pace_ns)
    assert (chip.count, chip.violations, len(kernel.edges())) == (pulses, [], 1 + 2 * pulses)
    assert chip.rests[-1][1] == pytest.approx(boards.LEVELS["meter"][31 - pulses])
    phases_ns = [b[0] - a[0] for a, b in pairwise(kernel.edges())]
    assert min(phases_ns, default=pace_ns) >= pace_ns
    assert low_ns >= max(phases_ns[1::2], default=0)


@pytest.mark.parametrize("posted", [True, False])
def test_posted_writes_must_be_waited_for(kernel, posted):
    kernel.set(link_wake_ns=4000)
    _, chip = kernel.train(9, posted)
    assert chip.count == (9 if posted else None)


@pytest.mark.parametrize("pulse", [1, 4, 9])
def test_a_stretched_low_is_reported_and_the_chip_left_to_shut_down(kernel, pulse):
    kernel.set(stall_at=2 * pulse, stall_ns=100_000)
    low_ns, _ = kernel.train(9)
    assert low_ns > 100_000
    assert [bits for _, bits in kernel.edges()] == [1, 0] * (pulse + 1)


def test_a_failed_write_is_raised(kernel):
    kernel.set(fail_at=4)
    with pytest.raises(OSError, match="No such device"):
        kernel.train(9)


def test_pwm_keeps_its_duty_and_its_routes_and_reports_its_death(kernel, monkeypatch):
    monkeypatch.setattr(soft_pwm, "_pulse", kernel.pulse)
    kernel.set(bits=0b111, fail_at=41)
    died = threading.Event()
    pwm = soft_pwm.SoftPwm(0, False, EdgeLog(), 0b111, 5_000_000, died.set)
    next(pwm.set([Phase((0b011, 0b001), 1_000_000), Phase((0b101, 0b111), 4_000_000)]), None)
    assert died.wait(60) and "No such device" in str(pwm.error)
    assert [bits for _, bits in kernel.edges()] == [0b011, 0b001, 0b101, 0b111] * 10
    phases = [(ns, bits == 0b001) for ns, bits in kernel.edges()]
    assert judge.duty(phases) == pytest.approx(0.2, abs=0.001)


@pytest.mark.parametrize("link_wake_ns", [0, 4000])
@pytest.mark.parametrize("on_ns", [5000, 12_000, 60_000, 1_250_000, 2_487_500])
def test_the_shortest_phases_keep_their_length_though_waking_takes_longer(
    kernel, monkeypatch, link_wake_ns, on_ns
):
    monkeypatch.setattr(soft_pwm, "_pulse", kernel.pulse)
    kernel.set(fail_at=41, link_wake_ns=link_wake_ns, waking_ns=20_000)
    died = threading.Event()
    pwm = soft_pwm.SoftPwm(0, bool(link_wake_ns), EdgeLog(), 1, 2_500_000, died.set)
    next(pwm.set([Phase((1,), on_ns), Phase((0,), 2_500_000 - on_ns)]), None)
    assert died.wait(60)
    phases = kernel.edges()[2:]
    assert judge.duty(phases) * 2_500_000 == pytest.approx(on_ns, abs=300)
    assert phases[-2][0] - phases[-4][0] == pytest.approx(2_500_000, abs=300)


@pytest.mark.parametrize("link_wake_ns", [0, 4000])
@pytest.mark.parametrize("on_ns", [(5000, 600_000, 2_400_000), (900_000, 900_100, 912_000)])
def test_three_lines_keep_their_duties_in_one_period(kernel, monkeypatch, link_wake_ns, on_ns):
    monkeypatch.setattr(soft_pwm, "_pulse", kernel.pulse)
    kernel.set(fail_at=81, link_wake_ns=link_wake_ns, waking_ns=20_000)
    died = threading.Event()
    pwm = soft_pwm.SoftPwm(0, bool(link_wake_ns), EdgeLog(), 0b111, 2_500_000, died.set)
    times = pairwise([0, *on_ns, 2_500_000])
    phases = [Phase((bits,), b - a) for bits, (a, b) in zip((7, 6, 4, 0), times, strict=True)]
    next(pwm.set(phases), None)
    assert died.wait(60)
    (start_ns, _), *falls, (end_ns, _) = kernel.edges()[8:13]
    assert [ns - start_ns for ns, _ in falls] == pytest.approx(on_ns, abs=5000)
    assert end_ns - start_ns == pytest.approx(2_500_000, abs=300)
