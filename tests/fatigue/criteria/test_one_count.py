"""Criteria that combine several sums split, join, restore and re-evaluate like any other."""

import numpy as np
import pytest

from daq_monitor.assessment.reevaluation import reevaluate
from daq_monitor.base.errors import InputError
from daq_monitor.fatigue.counting.sweep import Sweep
from tests.assessment.test_reevaluation import assert_bounded, within
from tests.fatigue.counts import smooth_stress, split
from tests.fatigue.criteria.cases import INTEGRAL, WELD, configured, power
from tests.outputs.report.support import counted
from tests.support import make_config

STRESS_MPA = smooth_stress(9000) + np.array([[40], [-60], [-50]])
both = pytest.mark.parametrize("criterion", [INTEGRAL, WELD], ids=["integral", "weld"])


@both
def test_parts_counted_apart_and_restored_join_to_the_whole(criterion):
    whole, joined, restored = (Sweep(configured(criterion).criterion_of("r")) for _ in range(3))
    whole.feed(STRESS_MPA)
    for stress_mpa in split(STRESS_MPA, [1, 700, 701, 5000]):
        part = Sweep(whole.criterion)
        part.feed(stress_mpa)
        restored.restore(part.snapshot())
        joined.extend(restored)
    assert joined.totals().damage == pytest.approx(whole.totals().damage, rel=1e-12, abs=0)
    assert (joined.totals().cycles == whole.totals().cycles).all()


@both
@pytest.mark.parametrize("rosette", [{}, {"gate_mpa": 25, "notch_factor": 1.5}], ids=str)
def test_an_exact_recount_lies_within_the_bounds_of_a_reevaluation(criterion, rosette):
    rosette = rosette | {"design_life_h": 100, "planes": 12}
    other = configured(criterion, {"curve": power(5.5, 90, 2e6)}, **rosette)
    stored = counted(configured(criterion, **rosette), *STRESS_MPA)
    result, exact = reevaluate(stored, "r", other.materials["steel"]), counted(other, *STRESS_MPA)
    assert_bounded(result, exact)
    detail = exact.detail("r")
    assert within(result.at_design_life.damage, detail.projection.damage)
    assert within(result.at_design_life.safety_factor, detail.projection.safety_factor)
    assert result.so_far.damage.estimate == pytest.approx(detail.state.damage, rel=0.06)
    assert result.plane_damage == pytest.approx(detail.damage, rel=0.15)


def test_a_curve_that_the_criterion_cannot_use_is_refused_in_a_reevaluation():
    welded = make_config({"curve": {"type": "iiw", "fat": 90}}).materials["steel"]
    with pytest.raises(InputError, match="one slope"):
        reevaluate(counted(configured(INTEGRAL), *STRESS_MPA[:, :100]), "r", welded)
