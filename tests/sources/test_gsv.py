from math import inf, nan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from daq_monitor.sources import gsv
from daq_monitor.sources.gsv_frames import GsvDecoder, request
from tests.sources.rig import fed_in_pieces, samples, settings_of
from tests.support import wait_for
from tools.emulators.gsv import measurement

# The examples of ME-Systeme's protocol specification.
GSV8_FRAME = bytes.fromhex(
    "AA 37 B0 C1 C7 CD 38 3F E6 19 7E 3F C0 B6 0B BF 49 7E 95 40 22 DD 1D 3F B2 11 53"
    "3E E6 C3 72 3F 92 65 3B E7 6E 85"
)
GSV8_VALUES = [-24.9752, 1.79765, 1.50556, -0.78709, 2.54475, 1.39115, 0.45071, 1.14371]
GSV6_FRAME = bytes.fromhex(
    "AA 15 B0 BC EA 28 3A BF 86 66 66 3E 1A 85 C4 3F 1B 51 A7 BD 23 8A E0 BF 86 66 66 85"
)
RESPONSES = bytes.fromhex("AA 74 00 C8 73 00 02 B9 85  AA 70 00 A2 85  AA 50 00 85")
SETTINGS = settings_of("gsv")


def decoder(count=3, **keys):
    channels = [f"e{number}" for number in range(1, count + 1)]
    return GsvDecoder(SETTINGS.model_copy(update={"channels": channels, **keys}))


def test_the_vendors_measurement_frames():
    assert_allclose(decoder(8).feed(GSV8_FRAME), [GSV8_VALUES], atol=5e-6)
    at_the_rail = -inf  # -1.05, although the frame's flag is clear
    expected = [-0.028584, at_the_rail, 0.150901, 0.606715, -0.039927, at_the_rail]
    assert_allclose(decoder(6).feed(GSV6_FRAME), [expected], atol=5e-7)


def test_the_vendors_requests_and_responses():
    assert request(0x01, b"\x08", crc=True).hex() == "aab10108ac85"
    assert request(0x23, crc=True).hex() == "aab023a685"
    assert request(0x24).hex() == "aa902485"
    frames = decoder()
    assert len(frames.feed(GSV8_FRAME + RESPONSES + GSV8_FRAME)) == 2
    assert list(frames.responses) == [(0, bytes.fromhex("C8 73 00 02")), (0, b""), (0, b"")]


@pytest.mark.parametrize(
    ("model", "frame"),
    [
        ("gsv-8", "AA 14 90 F9E7 0618 8000 FFFF 0000 85"),
        ("gsv-8", "AA 14 A0 F9E79E 061862 800000 FFFFFF 000000 85"),
        ("gsv-6", "AA 14 90 79E7 8618 0000 7FFF 8000 85"),
    ],
)
def test_the_vendors_integer_codes(model, frame):
    rows = decoder(5, model=model, full_scale=2.0).feed(bytes.fromhex(frame))
    assert_allclose(rows, [[2, -2, 0, inf, -inf]], atol=1e-4)


def test_the_emulator_writes_the_vendors_frame():
    values = np.frombuffer(GSV8_FRAME[3:-3], ">f4").tolist()
    assert measurement(values, full_scale=100, crc=True) == GSV8_FRAME


def test_saturation_costs_the_channel_at_its_rail_or_else_all():
    assert_array_equal(decoder().feed(measurement([1, 9, 0.5])), [[1, inf, 0.5]])
    assert_array_equal(decoder().feed(measurement([1, -1, 0.5, 9])), [[1, -1, 0.5]])
    unknown_rail = measurement([1, -9, 0.5], full_scale=5)
    assert_array_equal(decoder().feed(unknown_rail), [[inf, -inf, inf]])
    assert_array_equal(decoder(full_scale=5).feed(unknown_rail), [[1, -inf, 0.5]])


def test_no_flipped_bit_passes_the_crc():
    for bit in range(8 * len(GSV8_FRAME)):
        spoilt = (int.from_bytes(GSV8_FRAME) ^ 1 << bit).to_bytes(len(GSV8_FRAME))
        rows = decoder(8).feed(GSV8_FRAME + spoilt + GSV8_FRAME * 2)
        assert_allclose(rows, [GSV8_VALUES, [nan] * 8, GSV8_VALUES, GSV8_VALUES], atol=5e-6)


def test_a_frame_cut_short_is_refused_even_if_a_suffix_falls_into_place():
    torn = GSV6_FRAME[: len(GSV6_FRAME) - 14]  # the next frame's 14th byte is 85
    rows = decoder(1).feed(GSV6_FRAME + torn + GSV6_FRAME)
    assert_allclose(rows[:, 0], [-0.028584, nan, -0.028584], atol=5e-7)


@pytest.mark.parametrize(
    ("stream", "words"),
    [
        (measurement([1, 2]), "holds 2 values, but `channels` names 3"),
        (measurement([1, 2, 3], data_type="int16"), "set `model` and `full_scale`"),
        (bytes(range(100)), "baud rate"),
    ],
    ids=range(3),
)
def test_it_guesses_nothing_and_says_why(stream, words):
    frames = decoder()
    assert np.isnan(frames.feed(stream)).all()
    assert words in frames.diagnosis()


GOOD = st.sampled_from(
    [GSV8_FRAME, GSV6_FRAME, RESPONSES, measurement([1, 2, 9], data_type="int24", crc=True)]
)
PIECES = GOOD | st.builds(lambda whole, size: whole[:size], GOOD, st.integers(0, 30)) | st.binary()


@given(st.lists(PIECES, max_size=10).map(b"".join), st.lists(st.integers(0, 300)))
def test_any_bytes_give_the_same_rows_however_they_are_split(stream, cuts):
    whole = decoder(full_scale=30)
    rows = fed_in_pieces(whole, stream, [])
    assert_array_equal(fed_in_pieces(decoder(full_scale=30), stream, cuts), rows)
    assert len(whole._buffer) <= 70


@pytest.mark.parametrize(
    ("model", "data_type", "step"),
    [
        ("gsv-8", "int16", 3.675 / 2**15),
        ("gsv-8", "int24", 3.675 / 2**23),
        ("gsv-6", "int16", 2.1 / 2**15),
    ],
)
def test_integers_are_scaled_as_the_amplifier_says(model, data_type, step, make_rig):
    rig = make_rig("gsv", {"data_type": data_type})
    rig.device.model, rig.device.full_scale = (8, 3.5) if model == "gsv-8" else (6, 2.0)
    rows = samples(rig.settings, 50)
    rig.start().pass_on(rows)
    assert_allclose(rig.rows, rows, atol=step / 2, rtol=0)


@pytest.mark.parametrize(
    ("model", "has_hz", "wanted_hz", "writes", "runs_hz"),
    [
        ("gsv-8", 10, 7000, 1, 48_000 / 7),
        ("gsv-8", 48_000 / 7, 7000, 0, 48_000 / 7),
        ("gsv-8", 2000, 2000, 0, 2000),
        ("gsv-8", 10, 90_000, 0, 10),
        ("gsv-6", 10, 2000, 0, 10),
    ],
)
def test_the_rate_is_read_back_and_written_only_if_needed(
    model, has_hz, wanted_hz, writes, runs_hz, make_rig
):
    rig = make_rig("gsv", {"rate_hz": has_hz}, model=model, rate_hz=wanted_hz).start()
    rig.pass_on(samples(rig.settings, 1))
    assert rig.device.memory_writes == writes
    assert rig.blocks[0].rate_hz == pytest.approx(runs_hz)
    assert rig.kinds == ["source-warning"] * (runs_hz != wanted_hz)


def test_the_handshake_turns_the_crc_on_and_stopping_stops_the_stream(make_rig):
    rig = make_rig("gsv").start()
    assert rig.device.crc
    rig.source.stop()
    wait_for(lambda: not rig.device.streaming, what="the stop command")


def test_old_firmware_and_a_wrong_unit_draw_warnings(make_rig):
    rig = make_rig("gsv", {"knows_crc": False})
    rig.device.unit_codes[:] = [6] * 8
    rig.start().pass_on(samples(rig.settings, 5))
    no_crc, unit = (notice.message for notice in rig.notices)
    assert "sends no CRC" in no_crc
    assert "gauges e1, e2, e3 in µm/m, not in mV/V" in unit


@pytest.mark.parametrize(
    ("code", "unit"), [(3, "N"), (5, "V"), (25, "%"), (26, "‰"), (33, "MPa"), (99, "unit no. 99")]
)
def test_the_unit_of_every_channel_is_asked(code, unit, make_rig):
    rig = make_rig("gsv")
    rig.device.unit_codes[:4] = 0, 7, code, 3  # 7 is no unit, and the fourth input is not read
    rig.start().pass_on(samples(rig.settings, 5))
    [notice] = rig.notices
    assert f"gauge e3 in {unit}, not in mV/V" in notice.message


def test_listen_only_sends_nothing(make_rig):
    rig = make_rig("gsv", listen_only=True).start()
    rows = samples(rig.settings, 50)
    rig.pass_on(rows)
    rig.source.stop()
    rig.device.unplug()
    assert_array_equal(rig.rows, rows)
    assert not rig.device.received


def test_too_few_values_are_named(make_rig):
    rig = make_rig("gsv", {"values": 2})
    rig.start_source()
    assert "holds 2 values" in rig.first_message()


def test_a_device_that_never_answers_is_named(make_rig, monkeypatch):
    monkeypatch.setattr(gsv, "_ANSWER_S", 0.1)
    rig = make_rig("gsv")
    rig.device._hear = lambda data: None
    rig.start_source()
    assert "no answer from a GSV" in rig.first_message()
