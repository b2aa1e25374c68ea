"""Run the whole-life test for a long time, on new lives. A find prints the steps that led to it.

python -m tools.whole_life [--minutes 30] [--seed N] [--short]
"""

import argparse
import logging
import time
from itertools import count

from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from tests.whole_life.machine import WholeLife

LIVES_A_ROUND = 10


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--seed", type=int, default=0, help="that of the first round")
    parser.add_argument("--short", action="store_true", help="one round")
    parser.add_argument("--shrink", action="store_true", help="look for the fewest steps to a find")
    options = parser.parse_args()
    logging.disable()
    how = settings(
        max_examples=LIVES_A_ROUND,
        stateful_step_count=40,
        deadline=None,
        database=None,
        phases=[Phase.generate, *[Phase.shrink] * options.shrink],
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
    )
    until_s = time.monotonic() + 60 * options.minutes * (not options.short)
    for number in count(options.seed):
        print(f"seed {number}", flush=True)
        run_state_machine_as_test(seed(number)(lambda: WholeLife()), settings=how)
        if time.monotonic() > until_s:
            break
    print(f"No find in {LIVES_A_ROUND * (number + 1 - options.seed)} lives.")


if __name__ == "__main__":
    main()
