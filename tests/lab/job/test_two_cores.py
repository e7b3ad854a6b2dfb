"""Runs with LAB_CORES=2: real contention, and an emulator that pauses at random."""

from support.noise import noise, random_changes


def test_10000_changes_under_load_none_wrong(lab):
    lab.start()
    with noise():
        wrong, refused = random_changes(lab.bus, lab.judge, 10_000)
    assert wrong == 0
    assert refused <= 10
