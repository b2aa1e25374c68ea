from dataclasses import replace

from daq_monitor.assessment import phrases
from daq_monitor.assessment.ranking import by_life_used, by_remaining_life, level_order
from tests.outputs.report.support import counted, sine
from tests.support import make_config


def states(**changes):
    [state] = counted(make_config(), sine(50, 200)).states()
    return [replace(state, rosette=name, **keys) for name, keys in changes.items()]


def names(ranked):
    return "".join(state.rosette for state in ranked)


def test_the_share_of_the_allowed_damage_decides_and_a_level_comes_before_it():
    some = states(
        a={"damage": 0.4},
        b={"damage": 0.3, "allowed_damage": 0.5},
        c={"damage": 0.1, "level": "warning"},
    )
    assert (names(by_life_used(some)), names(sorted(some, key=level_order))) == ("bac", "cba")


def test_lives_are_compared_in_km_only_if_all_have_one():
    lives = {"a": (10, 900), "b": (20, 500), "c": (None, 700), "d": (None, None)}
    keys = {n: {"remaining_life_h": h, "remaining_life_km": km} for n, (h, km) in lives.items()}
    assert names(by_remaining_life(states(**keys))) == "bcad"
    keys["b"]["remaining_life_km"] = None
    assert names(by_remaining_life(states(**keys))) == "abcd"


def test_a_life_that_rests_on_the_residue_is_a_range_and_ranks_by_its_short_end():
    short_record = {"open_damage": 1e-3, "remaining_life_h": 1e8, "shortest_life_h": 24}
    a, b = states(a={"remaining_life_h": 30}, b=short_record)
    assert phrases.lives(a) == ["30 h"]
    assert phrases.lives(b) == ["24 h to over 1 000 years"]
    assert phrases.lives(replace(b, remaining_life_h=None)) == ["24 h or more"]
    assert names(by_remaining_life([a, b])) == "ba"
