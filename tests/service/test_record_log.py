"""The records that one process leaves for the next, wherever the first one dies."""

import os
import random

import pytest

from ledctld.service import record_log
from ledctld.service.record_log import RecordLog
from ledctld.wires.shared_slots import new_memfd


class KilledError(Exception):
    pass


@pytest.fixture
def fd():
    yield (fd := new_memfd("test"))
    os.close(fd)


@pytest.mark.parametrize("seed", range(5))
def test_a_process_that_dies_in_any_write_loses_only_that_change(fd, monkeypatch, seed):
    rng, pwrite, ftruncate = random.Random(seed), os.pwrite, os.ftruncate

    def torn_write(fd, data, offset):
        if rng.random() < 0.15:
            pwrite(fd, data[: rng.randrange(len(data))], offset)
            raise KilledError
        return pwrite(fd, data, offset)

    def skipped_truncation(fd, size):
        if rng.random() < 0.3:
            raise KilledError
        ftruncate(fd, size)

    monkeypatch.setattr(record_log, "_SLACK_BYTES", 0)
    monkeypatch.setattr(os, "pwrite", torn_write)
    monkeypatch.setattr(os, "ftruncate", skipped_truncation)
    possible, deaths = [{}], 0
    while deaths < 200:
        try:
            records = (log := RecordLog(fd)).load_all()
            assert records in possible
            while True:
                key, record = rng.choice("abcd"), rng.choice([None, [rng.random(), 'a\n"]'], 0])
                after = {k: v for k, v in (records | {key: record}).items() if v is not None}
                possible, records = [records, after], after
                log.save(key, record)
        except KilledError:
            deaths += 1


def test_the_file_does_not_grow_with_the_number_of_changes(fd):
    log = RecordLog(fd)
    for number in range(5000):
        log.save(str(number), "x" * 100)
        log.save(str(number - 1), None)
        assert os.fstat(fd).st_size < 17_000
    assert RecordLog(fd).load_all() == {"4999": "x" * 100}
