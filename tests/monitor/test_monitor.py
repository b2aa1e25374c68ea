import pickle
import subprocess
import sys
from dataclasses import MISSING

import numpy as np
import pytest

from daq_monitor import InputError, Monitor, State
from tests.monitor.feeding import assert_same_state, one_gauge, serial
from tests.support import ROOT, make_config, reference_sum

TWO_SOURCES = {"fast": serial(["e1"], 100), "gps": serial(["v"], 1)}


def test_lists_scalars_and_masked_arrays_are_one_history():
    monitor = Monitor(one_gauge())
    for values in ([0, 6], 2, [], np.ma.masked_equal([8, 99, 10], 99), (3, 7, None, 0)):
        monitor.feed({"e1": values, "unused": "anything"})
    state = monitor.state("r")
    assert state.criterion_sum == pytest.approx(reference_sum([0, 6, 2, 8, 10, 3, 7, 0]))
    assert state.rejected_samples == 2


def test_a_series_is_read_by_position_and_not_by_its_index():
    pandas = pytest.importorskip("pandas")
    monitor = Monitor(one_gauge())
    monitor.feed(pandas.DataFrame({"e1": [0, 7, 0]}, index=[0.5, 1.0, 1.5]))
    assert (monitor.state("r").cycles, monitor.state("r").max_range_mpa) == pytest.approx((1, 7))


def test_a_structured_array_is_read_by_its_column_names():
    monitor = Monitor(one_gauge())
    monitor.feed(np.genfromtxt(["t,e1", "0,0", "1,7"], delimiter=",", names=True))
    assert monitor.state("r").max_range_mpa == pytest.approx(7)


def test_a_pickled_monitor_carries_on_and_holds_no_address_of_compiled_code():
    config = one_gauge({"mean_stress": {"type": "psi", "psi": 0}})
    monitor = Monitor(config)
    monitor.feed({"e1": [0, 6, 2, 8]})
    pickled = pickle.dumps(monitor)
    assert config.materials["steel"].damage_model().law[:1].tobytes() not in pickled
    copy = pickle.loads(pickled)
    copy.feed({"e1": [10, 3, 7, 0]})
    assert copy.state("r").criterion_sum == pytest.approx(2 * 2**4 + 5**4)


def test_the_callers_arrays_are_left_alone():
    values = np.array([5.0, 1e9, np.inf, 7.0])
    Monitor(one_gauge(channel={"scale": 2, "spike_microstrain": 1})).feed({"e1": values})
    assert values.tolist() == [5, 1e9, np.inf, 7]


def test_threads_change_nothing():
    channels = dict(
        zip(["e1", "e2", "e3"], np.random.default_rng(0).normal(size=(3, 9000)), strict=True)
    )
    alone, shared = Monitor(make_config()), Monitor(make_config(), threads=2)
    for monitor in (alone, shared):
        monitor.feed(channels, rate_hz=100)
    assert_same_state(alone.state("r"), shared.state("r"))


def test_a_slow_source_fed_in_the_same_call_is_spread_over_the_same_time():
    distance = {"speed": "v", "unit": "m/s"}
    monitor = Monitor(one_gauge(rosette={"source": "fast"}, sources=TWO_SOURCES, distance=distance))
    monitor.feed({"e1": np.zeros(300), "v": [10, 20, 70]})
    assert monitor.state("r").distance_km == pytest.approx(0.1)


def test_one_rate_cannot_stand_for_several_sources():
    distance = {"speed": "v", "unit": "m/s"}
    monitor = Monitor(one_gauge(rosette={"source": "fast"}, sources=TWO_SOURCES, distance=distance))
    with pytest.raises(InputError, match="one source at a time"):
        monitor.feed({"e1": np.zeros(300), "v": [10, 20, 70]}, rate_hz=50)


@pytest.mark.parametrize(
    ("channels", "options", "message"),
    [
        ({"e1": [1], "e2": [1]}, {}, "'e3' is missing"),
        ({"e1": [1], "e2": [1], "e3": [1, 2]}, {}, "equally long"),
        ({"e1": [1], "e2": [1], "e3": ["x"]}, {}, "must hold numbers"),
        ({"e1": [1], "e2": [1], "e3": np.array([1j])}, {}, "must hold numbers"),
        ({"e1": [1], "e2": [1], "e3": [[1]]}, {}, "one-dimensional"),
        ({"e1": [1], "e2": [1], "e3": [1]}, {"rate_hz": 0}, "rate_hz"),
        ({"e1": [1], "e2": [1], "e3": [1]}, {"source": "rig"}, "no rosette reads 'rig'"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_counted(channels, options, message):
    monitor = Monitor(make_config())
    with pytest.raises(InputError, match=message):
        monitor.feed(channels, **options)
    assert monitor.state("r").samples == 0


def test_an_unknown_rosette_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'r'"):
        Monitor(make_config()).state("rr")


def test_scipys_filters_are_not_loaded_unless_one_is_configured():
    script = (
        "import sys; from daq_monitor import Monitor; from tests.support import make_config;"
        "Monitor(make_config()).feed(dict(e1=1, e2=2, e3=3)); print('scipy.signal' in sys.modules)"
    )
    result = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT
    )
    assert result.stdout == "False\n", result.stderr


def test_a_pickle_holds_its_settings_as_plain_data():
    assert b"daq_monitor.config" not in pickle.dumps(Monitor(one_gauge()))


def test_settings_pickled_before_a_key_existed_give_it_its_default():
    config = one_gauge()
    del vars(config.rosettes["r"])["gate_mpa"]
    assert pickle.loads(pickle.dumps(config)) == one_gauge()


def test_a_state_is_what_its_class_would_make_of_the_same_figures():
    state = Monitor(make_config()).states()[0]
    made = State(**state.as_dict())
    assert list(state.as_dict().items()) == list(made.as_dict().items())
    assert MISSING not in state.as_dict().values()
