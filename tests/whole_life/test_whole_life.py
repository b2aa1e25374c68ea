from hypothesis import settings
from hypothesis.stateful import run_state_machine_as_test

from tests.whole_life.machine import WholeLife


def test_each_row_counts_once_on_its_own_day_through_a_whole_life():
    run_state_machine_as_test(WholeLife, settings=settings(max_examples=12, stateful_step_count=20))
