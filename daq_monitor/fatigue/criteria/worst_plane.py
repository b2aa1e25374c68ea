"""The critical-plane criteria, by which a part fails on the plane that has the most damage."""

from daq_monitor.base.arrays import Floats, largest
from daq_monitor.compiled.jit import kernel
from daq_monitor.fatigue.criteria.base import Criterion


class WorstPlane(Criterion):
    """`normal`, `weighted-shear`, `shear` and `gusev`, which differ only in their planes."""

    def damage(self, damages: Floats) -> float:
        return largest(damages)

    def criterion_sum(self, criterion_sums: Floats) -> float:
        return largest(criterion_sums)

    def deciding(self, sums: Floats, plane: int) -> Floats:
        return sums[..., plane : plane + 1]

    def open_damage(self, damages: Floats, open_damages: Floats) -> float:
        return float(open_damages[damages.argmax()])

    def share_of_life(self, damages: Floats, added: Floats, limit: float) -> float:
        return _largest_share(damages, added, limit)


@kernel
def _largest_share(damages: Floats, added: Floats, limit: float) -> float:
    share = 0.0
    for plane in range(len(damages)):
        share = max(share, added[plane] / (limit - damages[plane]))
    return share
