"""Runs with LAB_CORES=2: real contention, and an emulator that pauses at random."""

from support.noise import noise, random_changes
from support.short_run import IS_SHORT_RUN


def test_thousands_of_changes_under_load_none_wrong(lab):
    count = 1000 if IS_SHORT_RUN else 10_000
    lab.start()
    with noise():
        wrong, refused = random_changes(lab.bus, lab.judge, count)
    assert wrong == 0
    assert refused <= count // 1000
