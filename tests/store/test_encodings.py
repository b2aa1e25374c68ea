import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from daq_monitor.base.block import Block
from daq_monitor.base.codec import DamagedData, decode, encode
from daq_monitor.compiled.rice import read_series, write_series
from daq_monitor.store.journal import decode_entry, encode_entry

DTYPES = st.sampled_from(["?", "u1", "i1", "i4", "i8", "u8", "f4", "f8", ">i8"])
SHAPES = arrays.array_shapes(min_dims=0, max_dims=3, min_side=0, max_side=9)


@given(arrays.arrays(DTYPES, SHAPES), st.booleans())
def test_an_array_comes_back_bit_for_bit_and_writable(array, compress):
    [back] = decode(encode({"a": [array.T]}, compress=compress))["a"]
    assert (back.dtype, back.shape) == (array.dtype, array.T.shape)
    assert back.tobytes() == array.T.tobytes()
    assert back.flags.writeable


def test_scalars_and_any_name_come_back():
    snapshot = {"µ $array": {"x": [None, True, 2**70, 0.1, -np.inf, "\0"]}, "n": np.int64(3)}
    assert decode(encode(snapshot)) == snapshot


def test_objects_are_refused_rather_than_pickled():
    with pytest.raises(TypeError):
        encode({"a": np.array([print], dtype=object)})


def test_every_changed_byte_and_every_cut_is_noticed():
    data = encode({"samples": 12, "sums": np.arange(50.0)})
    for at in range(len(data)):
        for damaged in (data[:at], data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :]):
            with pytest.raises(DamagedData):
                decode(damaged)


READINGS = st.sampled_from(
    [
        st.floats(),
        st.floats(width=32),
        st.integers(-(2**33), 2**33).map(float),
        st.integers(-(10**6), 10**6).map(lambda n: n / 100),
        st.integers(-500, 500).map(lambda n: n * 0.0317 + 5.1),
        st.integers(-500, 500).map(lambda n: float(np.float32(n * 0.0317))),
    ]
)
CHANNELS = READINGS.flatmap(lambda readings: arrays.arrays("f8", 40, elements=readings))


def entry_size_bytes(values):
    """The size of an entry that holds these readings, and gives back every bit of them."""
    entry = encode_entry([Block("s", tuple(map(str, range(len(values)))), values)])
    [block] = decode_entry(entry)
    assert (block.values.shape, block.values.tobytes()) == (values.shape, values.tobytes())
    return len(entry)


@given(st.lists(CHANNELS, min_size=1, max_size=3), st.integers(0, 2**64 - 1), st.integers(0, 40))
def test_the_journal_gives_back_every_bit_of_any_readings(channels, stray_bits, rows):
    values = np.array(channels)
    entry_size_bytes(values[:, :rows])
    values.view("u8")[0, rows % 40] = stray_bits
    entry_size_bytes(values)


def test_the_journal_keeps_every_field_of_a_block():
    steps_s = np.array([0.5])
    block = Block("s", ("a",), np.ones((1, 1)), ("mV/V",), 2.5, steps_s, 3, 4.5, 1e9, ("a",))
    empty = Block("t", ("a", "b"), np.empty((2, 0)))
    back, back_empty = decode_entry(encode_entry([block, empty]))
    for field in Block.__slots__:
        np.testing.assert_equal(getattr(back, field), getattr(block, field))
    assert back_empty.values.shape == (2, 0)


FORMS = {
    "decimals": lambda counts: counts / 100,
    "decimals as float32": lambda counts: np.float32(counts / 100).astype(float),
    "scaled counts": lambda counts: counts * 0.12207 * 1.0137 + 3.3,
    "scaled counts as float32": lambda counts: np.float32(counts * 0.12207 / 3).astype(float),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_a_random_walk_takes_little_more_than_the_bits_of_its_steps(form):
    """Steps of 64 equally likely sizes carry 6 bits each. Scaling adds its rounding noise."""
    steps = np.random.default_rng(0).integers(-32, 32, size=(3, 50_000))
    values = form(steps.cumsum(axis=1))
    values[1, [0, 7, 900, 30_000]] = np.nan, -0.0, np.inf, -np.inf
    assert 6 < 8 * entry_size_bytes(values) / values.size < 10


@given(arrays.arrays("i8", st.integers(1, 150)), st.integers(0, 63), st.integers(0, 63))
def test_any_whole_numbers_come_back_from_any_place_in_a_word(numbers, shift, at):
    numbers, words = numbers >> shift, np.zeros(2 * len(numbers) + 3, np.int64)
    end = write_series(numbers.copy(), words, at)
    back = np.empty_like(numbers)
    assert read_series(words[: (end + 63) // 64], at, back) == end
    assert back.tolist() == numbers.tolist()


def test_the_bits_of_a_short_series_are_those_that_the_format_describes():
    # 3 and -2 fold to 6 and 3, whose mean length of 2.5 bits rounds to a width of 3.
    fields = ["000", "0000011", "1", "110", "1", "011"]  # order, width, then high and low parts
    words = np.zeros(4, np.int64)
    assert write_series(np.array([3, -2]), words, 0) == len("".join(fields))
    assert words[0] == int("".join(reversed(fields)), 2)


def test_readings_that_nothing_can_shorten_hardly_grow():
    values = np.frombuffer(np.random.default_rng(0).bytes(8 * 6000)).reshape(3, -1)
    assert entry_size_bytes(values) < 1.02 * values.nbytes
