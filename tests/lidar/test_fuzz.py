import pytest

from tests.lidar.fuzz import FUZZERS, INPUTS


@pytest.mark.parametrize("parser", FUZZERS)
def test_a_few_rounds_of_each_fuzzer(parser):
    assert sum(FUZZERS[parser](seed) for seed in range(5)) == 5 * INPUTS
