"""Years of service as a state machine. A feature that keeps state adds its steps here."""

import gzip
import shutil
import tempfile
from collections import Counter
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

import daq_monitor
from daq_monitor.assessment.calendar import damage_by
from daq_monitor.base.block import Block
from tests.monitor.feeding import assert_same_state
from tests.whole_life.installation import RATE_HZ, Installation
from tests.whole_life.model import UNDATED, History

DAY_S, YEAR_S = 86_400, 365 * 86_400
START_UNIX_S = 1_774_000_800  # 2026-03-20T10:00Z, nine days before summer time
FILE_ROSETTES = {"a": 0, "b": 1}

pauses = st.sampled_from([0, 0, 20, 90, 7200, "until midnight", DAY_S, 9 * DAY_S, 70 * DAY_S])
lengths = st.sampled_from([40, 150, 400])
faults = st.sampled_from([None, None, None, "spikes", "unreadable", "stuck"])
picks = st.integers(0, 999)


@dataclass
class Log:
    times_s: list
    """The true time of each row, or None."""
    values: np.ndarray
    stamps_s: list | None = None
    """What the logger's clock said, if that differs."""

    def lines(self):
        rows = (",".join(f"{value:.2f}" for value in row) + "\n" for row in self.values.T)
        if self.times_s[0] is None:
            return ["e1,e2,e3\n", *rows]
        stamps = (np.datetime64(round(1000 * t), "ms") for t in self.stamps_s or self.times_s)
        return ["time,e1,e2,e3\n", *(f"{t}Z,{row}" for t, row in zip(stamps, rows, strict=True))]

    def text(self):
        return "".join(self.lines()).encode()


class WholeLife(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp(prefix="whole-life-"))
        self.rig, self.random, self.numbers = (
            Installation(self.folder),
            np.random.default_rng(0),
            count(),
        )
        self.histories = {name: History() for name in ("a", "b", "live")}
        self.now_s, self.wire_s = START_UNIX_S, START_UNIX_S
        self.logs, self.late, self.arrivals = [], [], []
        self.equals_a_replay = True
        self.has_rows_with_tee = self.has_rows_without_tee = False
        self.rig.start()

    def teardown(self):
        self.rig.cut_power()
        shutil.rmtree(self.folder)

    # Logs arrive

    @rule(pause=pauses, rows=lengths, fault=faults, packed=st.booleans())
    def a_log_arrives(self, pause, rows, fault, packed):
        self._deliver(self._next_log(pause, rows, fault), packed=packed)

    @rule(pause=pauses, cut=st.integers(10, 390), restarts=st.booleans())
    def a_log_grows(self, pause, cut, restarts):
        log, name = self._next_log(pause, 400), self._name()
        self._write(name, "".join(log.lines()[:cut]).encode() + log.lines()[cut][:5].encode())
        if restarts:
            self.the_power_is_cut()
        self._deliver(log, name)

    @rule(pause=pauses, rows=lengths)
    def a_log_is_delayed(self, pause, rows):
        self.late.append(self._next_log(pause, rows))

    @precondition(lambda self: self.late)
    @rule(pick=picks)
    def a_late_log_arrives(self, pick):
        self._deliver(self.late.pop(pick % len(self.late)))

    @precondition(lambda self: self.logs)
    @rule(pick=picks, how=st.sampled_from(["copied", "compressed", "half copied", "moved"]))
    def a_log_comes_again(self, pick, how):
        name, log = self.logs[pick % len(self.logs)]
        path, text = self.rig.incoming / name, log.text()
        if how in ("compressed", "moved"):
            path.unlink(missing_ok=True)
        if how == "half copied":
            self._write(f"{self._name()}.filepart", text[: len(text) * 2 // 3])
        else:
            self._write(self._name() + ".gz" * (how == "compressed"), text, how == "compressed")

    @precondition(lambda self: self.logs and self.logs[-1][1].times_s[-1] == self.now_s - 0.5)
    @rule(shared=st.integers(1, 30), rows=lengths)
    def a_log_overlaps_the_last(self, shared, rows):
        before, new = self.logs[-1][1], self._next_log(0, rows)
        if before.stamps_s and before.stamps_s[-shared] != before.times_s[-shared]:
            return self._deliver(new)
        both = Log(
            before.times_s[-shared:] + new.times_s, np.c_[before.values[:, -shared:], new.values]
        )
        return self._deliver(both, new_rows=new)

    @rule(pause=pauses)
    def a_log_is_torn_by_a_power_cut(self, pause):
        log = self._next_log(pause, 150)
        log.values[:, -1] = [123.45, 234.56, 345.67]
        self._write(self._name(), log.text()[:-12])
        self._expect(Log(log.times_s[:-1], log.values[:, :-1]))
        self._deliver(self._next_log(90, 40), rejected_before=1)

    @rule(rows=lengths)
    def a_log_has_no_dates(self, rows):
        self._deliver(Log([None] * rows, self._readings(3, rows)))

    @rule(years=st.sampled_from([10, -10]))
    def a_log_is_misdated(self, years):
        log = self._next_log(0, 150)
        self._deliver(Log([t + years * YEAR_S for t in log.times_s], log.values))

    @precondition(lambda self: any(log.times_s[0] for _, log in self.logs))
    @rule(reuses_name=st.booleans())
    def the_loggers_clock_is_set_back(self, reuses_name):
        name, old = [each for each in self.logs if each[1].times_s[0]][-1]
        if self.has_rows_with_tee and not self.rig.settings["tee"]:
            return  # Fingerprints that take in a dropped gauge cannot be compared.
        log = Log(old.times_s, self._readings(3, len(old.times_s)))
        self._deliver(log, name if reuses_name and name.endswith(".csv") else None)

    @rule(unset_rows=st.integers(20, 100))
    def the_logger_boots_in_1970(self, unset_rows):
        self.now_s = (self.now_s // DAY_S + 1) * DAY_S + 36_000
        log = self._next_log(0, 150)
        log.stamps_s = [5 + row / RATE_HZ for row in range(unset_rows)] + log.times_s[unset_rows:]
        self._deliver(log)

    @rule(
        content=st.sampled_from(
            [
                b"",
                b"the card is full\n",
                b"\x1f\x8b\x08 not gzip",
                b"TDSm" + bytes(range(99)),
                b"PK\x03\x04" + bytes(range(256)),
                b"x,y\n1,2\n3,4\n",
                b"e1 [mV/V],e2 [mV/V],e3 [mV/V]\n" + b"0.1,0.2,0.3\n0.3,0.1,0.2\n" * 9,
            ]
        )
    )
    def a_foreign_file_arrives(self, content):
        self._write(self._name(), content)
        self._deliver(self._next_log(0, 40))
        self.equals_a_replay = False  # which would refuse the file

    # The wire

    @rule(pause=pauses, rows=lengths, fault=faults)
    def the_wire_brings_rows(self, pause, rows, fault):
        gap_s = self._pause_s(pause, self.wire_s)
        self.wire_s += gap_s
        self._send(rows, fault, gap_s=float(gap_s))

    @rule(step_s=st.sampled_from([-7200, 7200, -3 * DAY_S, 3 * DAY_S]))
    def the_clock_steps(self, step_s):
        self._send(40)
        self.wire_s += step_s
        self._send(40)
        self.the_power_is_cut()  # or a second step would show this one to be wrong

    @rule(is_unset=st.booleans())
    def the_clock_is_wrong_for_a_while(self, is_unset):
        self.wire_s = (self.wire_s // DAY_S + 1) * DAY_S + 36_000
        self.the_power_is_cut()
        if not is_unset:
            self._send(40)
        self._send(150, error_s=60 - self.wire_s if is_unset else 10 * YEAR_S)
        self._send(40)

    # Mishaps and people

    @rule()
    def the_power_is_cut(self):
        self.rig.cut_power()
        self.rig.start()

    @rule()
    def the_daemon_is_restarted(self):
        self.rig.stop()
        self.rig.start()

    @rule(pause=pauses)
    def the_journal_is_lost(self, pause):
        self.the_daemon_is_restarted()
        live, factor = self.histories["live"], self.rig.settings["notch_factor"]
        rows, damage = len(live.rows), live.damage(factor)
        self._deliver(self._next_log(pause, 150))
        if live.is_exact and pause:
            self._send(150)
            live.carried_damage += live.damage(factor) - damage
            del live.rows[rows:]
        self.rig.cut_power()
        (self.folder / "state" / "journal").write_bytes(b"")
        self.rig.start()

    @rule()
    def somebody_zeroes(self):
        self._send(40)
        assert self.rig.zero().done

    @rule(name=st.sampled_from(["a", "b", "live"]), pick=picks, is_running=st.booleans())
    def somebody_excludes_or_includes(self, name, pick, is_running):
        if not (periods := self.rig.stored().engine.detail(name).periods):
            return
        period = periods[pick % len(periods)]
        if not is_running:
            self.rig.stop()
        answer = self.rig.set_excluded(name, period.id, not period.excluded)
        assert answer.done and not answer.refused
        for row in self.histories[name].rows[period.first_row : period.first_row + period.rows]:
            row.excluded = not period.excluded
        self.equals_a_replay = False
        self.rig.work() if is_running else self.rig.start()

    @rule(
        edit=st.sampled_from(
            [
                {},
                *({"notch_factor": factor} for factor in (1.0, 1.5)),
                *({"source": name} for name in ("logger", "renamed")),
                *({"tee": is_tee} for is_tee in (False, True)),
            ]
        )
    )
    def somebody_edits_a_setting_and_recounts(self, edit):
        self.rig.stop()
        if edit.get("tee", self.rig.settings["tee"]) != self.rig.settings["tee"]:
            self.histories["b"].is_exact = False
        # Recordings from before a gauge was added serve none of its source's rosettes.
        is_new_factor = edit.get("notch_factor") not in (None, self.rig.settings["notch_factor"])
        self.rig.settings |= edit
        if is_new_factor and self.rig.settings["tee"] and self.has_rows_without_tee:
            self.histories["a"].is_exact = self.equals_a_replay = False
        self.rig.recount()
        self.rig.start()

    @rule(zone=st.sampled_from(["UTC", "Europe/Berlin", "America/Los_Angeles"]))
    def somebody_changes_the_zone(self, zone):
        self.rig.stop()
        self.rig.settings["time_zone"] = zone
        self.rig.start()
        self._deliver(self._next_log(90, 40))

    @rule(names=st.sampled_from([[], ["a"], ["live"]]))
    def somebody_resets(self, names):
        self.rig.stop()
        self.rig.reset(names)
        self.histories |= {name: History() for name in names or self.histories}
        self.histories["b"].is_exact &= not self.rig.settings["tee"]
        self.equals_a_replay &= names == ["live"]
        self.rig.start()

    # What always holds

    @invariant()
    def check(self):
        self.the_totals_and_the_days_equal_an_independent_count()
        self.live_and_stored_agree()
        if self.equals_a_replay and self.logs:
            self.a_replay_of_all_that_arrived_agrees()
        self.the_daemon_can_start()

    def the_totals_and_the_days_equal_an_independent_count(self):
        stored, factor = self.rig.stored(), self.rig.settings["notch_factor"]
        for name, history in self.histories.items():
            detail, (samples, rises) = stored.engine.detail(name), history.days(factor)
            found_samples, found_rises = Counter(), Counter()
            for each in damage_by(detail.periods, "day"):
                day = UNDATED if each.label.startswith("day") else each.label
                found_samples[day] += each.samples
                found_rises[day] += each.damage
            if name == "b" and not history.is_exact:  # whose other gauge may reject rows
                continue
            assert +found_samples == samples and detail.state.samples == samples.total(), name
            if not history.is_exact and detail.state.estimated_damage:
                continue
            damage = history.damage(factor)
            assert detail.state.damage == pytest.approx(damage + history.carried_damage, rel=1e-8)
            is_merged = any(period.days is not None for period in detail.periods)
            if not (is_merged and stored.engine.rosettes[name].corrections):  # which scale old days
                for day in {*rises, *found_rises}:
                    assert found_rises[day] == pytest.approx(rises[day], abs=1e-8 * damage), day

    def live_and_stored_agree(self):
        stored, posting = self.rig.stored(), self.rig.posting
        for ours, theirs in zip(posting.states, stored.engine.states(), strict=True):
            assert_same_state(ours, theirs, ["lag_s"])
        assert posting.findings == stored.findings

    def a_replay_of_all_that_arrived_agrees(self):
        replayed = daq_monitor.replay(self.arrivals, self.rig.config_in("state", only_files=True))
        ours, theirs = self.rig.posting.states[0], replayed.state("a")
        assert ours.level == theirs.level
        for key in ("samples", "duration_s", "damage", "coverage"):
            assert getattr(ours, key) == pytest.approx(getattr(theirs, key), rel=1e-6), key

        def barring(findings):
            about_a = [f for f in findings if f.rosette in (None, "a") and f.source != "wire"]
            return {f.kind for f in about_a if f.material and "w" not in f.gauges} - {
                "log",
                "repeated-log",  # since the daemon knows a file that is moved
                "store-loss",
            }

        if self.histories["b"].is_exact:
            differing = barring(self.rig.posting.findings) ^ barring(replayed.findings())
            assert not differing, differing

    def the_daemon_can_start(self):
        for ours, theirs in zip(self.rig.start_a_copy(), self.rig.posting.states, strict=True):
            assert ours.damage == pytest.approx(theirs.damage, rel=1e-9)

    def _readings(self, gauges, rows, fault=None):
        white = self.random.normal(size=(gauges, rows + 14))
        values = np.array([60 * np.convolve(each, np.hanning(15), "valid") for each in white])
        if fault == "spikes":
            values[0, 25::9] += 3000
        elif fault:
            values[0, rows // 4 : -3] = np.nan if fault == "unreadable" else 12.5
        return values.round(2)

    def _pause_s(self, pause, now_s):
        return -(now_s + 10) % DAY_S if pause == "until midnight" else pause

    def _next_log(self, pause, rows, fault=None):
        start_s = self.now_s + self._pause_s(pause, self.now_s)
        self.now_s = start_s + rows / RATE_HZ
        return Log([start_s + row / RATE_HZ for row in range(rows)], self._readings(3, rows, fault))

    def _name(self):
        return f"log-{next(self.numbers)}.csv"

    def _write(self, name, content, packed=False):
        content = gzip.compress(content) if packed else content
        is_growing = (path := self.rig.incoming / name).exists() and content.startswith(
            path.read_bytes()
        )
        path.write_bytes(content)
        if is_growing:
            self.arrivals.pop()
        (kept := self.folder / "arrivals" / str(len(self.arrivals))).mkdir(
            parents=True, exist_ok=True
        )
        self.arrivals += [shutil.copy(path, kept)] * (not name.endswith("filepart"))
        self.rig.work()

    def _expect(self, log, rejected_before=0):
        self.has_rows_with_tee |= self.rig.settings["tee"]
        self.has_rows_without_tee |= not self.rig.settings["tee"]
        for name, gauge in FILE_ROSETTES.items():
            self.histories[name].add([None] * rejected_before, [np.nan] * rejected_before, "UTC")
            self.histories[name].add(log.times_s, log.values[gauge], self.rig.settings["time_zone"])

    def _deliver(self, log, name=None, packed=False, new_rows=None, rejected_before=0):
        name = name or self._name() + ".gz" * packed
        self._write(name, log.text(), packed)
        self.logs.append((name, log))
        self._expect(new_rows or log, rejected_before)

    def _send(self, rows, fault=None, gap_s=0.0, error_s=0):
        values, times_s = self._readings(1, rows, fault), self.wire_s + np.arange(rows) / RATE_HZ
        self.wire_s += rows / RATE_HZ
        clock = {"rate_hz": RATE_HZ, "gap_s": gap_s, "end_unix_s": float(times_s[-1] + error_s)}
        self.rig.inbox.deliver(Block("wire", ("w",), values, **clock))
        self.rig.work()
        self.histories["live"].add(times_s, values[0], self.rig.settings["time_zone"])
