"""Helpers shared by the tests, the lab's tests and the benchmarks."""
