"""Runs with LAB_CORES=2: real contention, and an emulator that pauses at random."""

from support.noise import noise, random_changes


def test_10000_changes_under_load_none_wrong(lab):
    lab.start()
    with noise():
        assert random_changes(lab.bus, lab.judge, 10_000) == 0
