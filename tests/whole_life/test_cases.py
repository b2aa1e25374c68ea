"""Mishaps of service, each as a short life. `check` compares it with the independent count."""

import pytest

from daq_monitor.assessment.calendar import damage_by
from tests.whole_life.machine import DAY_S, WholeLife


@pytest.fixture
def life():
    life = WholeLife()
    try:
        yield life
        life.check()
    finally:
        life.teardown()


def detail(life, name="a"):
    return life.rig.stored().engine.detail(name)


def days(life, name="a"):
    return [each.label for each in damage_by(detail(life, name).periods, "day")]


def kinds(life):
    return {each.kind for each in life.rig.posting.findings}


def daily_logs(life, number):
    for _ in range(number):
        life.a_log_arrives(DAY_S, 40, None, False)


def test_each_of_ten_daily_logs_has_its_day_and_is_excluded_alone(life):
    daily_logs(life, 10)
    assert days(life) == [f"2026-03-{day}" for day in range(21, 31)]
    life.somebody_excludes_or_includes("a", 3, is_running=True)
    assert detail(life).state.excluded_samples == 40


def test_a_late_log_has_a_period_of_its_own(life):
    life.a_log_is_delayed(0, 150)
    life.a_log_arrives(7200, 150, None, False)
    life.a_late_log_arrives(0)
    assert [period.rows for period in detail(life).periods] == [150, 150]


def test_a_late_log_fills_its_gap(life):
    life.a_log_arrives(0, 150, None, False)
    life.a_log_is_delayed(0, 400)
    life.a_log_arrives(0, 150, None, False)
    assert detail(life).state.coverage == pytest.approx(300 / 700)
    life.a_late_log_arrives(0)
    life.somebody_edits_a_setting_and_recounts({})
    assert detail(life).state.coverage == pytest.approx(1) and "gap" not in kinds(life)


def test_boots_in_1970_get_their_true_dates(life):
    for _ in range(3):
        life.the_logger_boots_in_1970(60)
        life.the_clock_is_wrong_for_a_while(is_unset=True)
    assert days(life) == days(life, "live") == ["2026-03-21", "2026-03-22", "2026-03-23"]


@pytest.mark.parametrize("years", [10, -10])
def test_a_wrong_date_gives_a_finding_and_does_no_other_harm(life, years):
    daily_logs(life, 20)
    before = detail(life)
    life.a_log_is_misdated(years)
    life.a_log_arrives(0, 40, None, False)
    assert detail(life).periods[:19] == before.periods[:19]
    [found] = [each for each in life.rig.posting.findings if each.kind == "wrong-date"]
    assert found.text.startswith("log-20.csv: ")
    assert detail(life).state.coverage == pytest.approx(before.state.coverage, rel=0.25)


def test_wrong_dates_are_no_wrong_rate(life):
    for years in (0, 10, 20, 30, 40):
        life.a_log_is_misdated(years)
    assert "wrong-rate" not in kinds(life)


def test_a_loose_contact_makes_one_suspect_period(life):
    daily_logs(life, 5)
    life.a_log_arrives(7200, 1825, "spikes", False)
    life.a_log_arrives(0, 400, None, False)
    periods, state = detail(life).periods, detail(life).state
    [suspect] = [period for period in periods if period.suspect]
    assert state.suspect_samples >= 150 and len(days(life)) == 5 and len(periods) < 10
    assert suspect.suspect_damage == pytest.approx(state.suspect_damage)


@pytest.mark.parametrize("how", ["copied", "compressed", "half copied", "moved"])
@pytest.mark.parametrize("is_dated", [True, False])
def test_a_log_that_comes_again_counts_once(life, how, is_dated):
    life.a_log_arrives(0, 400, None, False) if is_dated else life.a_log_has_no_dates(400)
    life.the_power_is_cut()
    life.a_log_comes_again(0, how)
    assert detail(life).state.samples == 400


def test_rows_that_two_logs_share_count_once_and_are_named(life):
    life.a_log_arrives(0, 150, None, False)
    life.a_log_overlaps_the_last(30, 150)
    [skipped] = [each for each in life.rig.posting.findings if each.kind == "repeated"]
    assert (skipped.count, skipped.file) == (30, "log-1.csv")


def test_no_gap_is_measured_from_a_log_that_was_skipped(life):
    daily_logs(life, 2)
    life.a_log_has_no_dates(40)
    before = detail(life).state.coverage
    life.a_log_comes_again(0, "copied")
    life.a_log_arrives(0, 40, None, False)
    assert detail(life).state.coverage == pytest.approx(before * 4 / 3, rel=1e-3)


def test_a_renamed_source_reads_nothing_twice(life):
    daily_logs(life, 2)
    for name in ("renamed", "logger"):
        life.somebody_edits_a_setting_and_recounts({"source": name})
        life.a_log_comes_again(0, "copied")
        assert detail(life).state.samples == 80


def test_logs_that_a_lost_journal_held_count_once(life):
    daily_logs(life, 2)
    life.the_journal_is_lost(0)
    assert detail(life).state.samples == 230 and "store-loss" not in kinds(life)


def test_other_rows_with_the_same_name_and_times_count(life):
    daily_logs(life, 1)
    life.the_loggers_clock_is_set_back(reuses_name=True)
    assert detail(life).state.samples == 80 and "same-times" in kinds(life)


def test_a_repeated_log_without_dates_bars_a_pass(life):
    life.a_log_has_no_dates(400)
    life.a_log_comes_again(0, "copied")
    [found] = [each for each in life.rig.posting.findings if each.kind == "repeated-log"]
    assert found.material and found.life_reads == "long"


def test_a_log_that_is_rewritten_only_in_its_middle_is_read_again(life):
    for sign in "+-":
        rows = [f"{sign if 500 < row < 900 else '+'}{row % 77:03},1,1\n" for row in range(1500)]
        (life.rig.incoming / "run.csv").write_text("".join(["e1,e2,e3\n", *rows]))
        life.rig.work()
    assert detail(life).state.samples == 3000
    life.somebody_resets([])


def test_a_linked_folder_is_followed_but_not_round_a_loop(life):
    (elsewhere := life.folder / "elsewhere").mkdir()
    for link, target in (("october", elsewhere), ("october/back", life.rig.incoming)):
        (life.rig.incoming / link).symlink_to(target)
    life._deliver(life._next_log(0, 150), "october/a.csv")
    assert detail(life).state.samples == 150 and "repeated" not in kinds(life)


def test_a_row_that_ends_inside_a_number_is_rejected_and_its_line_is_named(life):
    life.a_log_is_torn_by_a_power_cut(0)
    [torn] = [each.text for each in life.rig.posting.findings if each.kind == "log"]
    assert "line 151" in torn and detail(life).state.samples == 149 + 40


def test_a_file_in_another_unit_is_set_aside_at_every_start(life):
    life.a_foreign_file_arrives(b"e1 [mV/V],e2 [mV/V],e3 [mV/V]\n" + b"0.1,0.2,0.3\n0,0,0\n" * 9)
    life.the_daemon_is_restarted()
    [found] = [each for each in life.rig.posting.findings if each.kind == "set-aside"]
    assert found.file == "log-0.csv" and "gauge_factor" in found.text and found.material


def test_a_file_that_is_tried_again_does_not_end_the_log_that_is_growing(life):
    life.a_foreign_file_arrives(b"x,y\n1,2\n3,4\n")
    life.a_log_grows(0, 11, restarts=True)
    assert detail(life).state.rejected_samples == 0


def test_a_gauge_may_be_added_dropped_and_put_back(life):
    for is_tee in (True, False, True):
        daily_logs(life, 1)
        life.somebody_edits_a_setting_and_recounts({"tee": is_tee})
    assert detail(life, "b").state.samples == 120


def test_rows_that_a_dropped_gauge_leaves_beyond_comparing_bar_a_pass(life):
    life.somebody_edits_a_setting_and_recounts({"tee": True})
    daily_logs(life, 1)
    life.somebody_edits_a_setting_and_recounts({"tee": False})
    life.a_log_comes_again(0, "copied")
    [found] = [each for each in life.rig.posting.findings if each.kind == "repeated-times"]
    assert found.material and found.life_reads == "long"


def test_undated_logs_are_recounted_exactly(life):
    life.a_log_has_no_dates(400)
    life.a_log_has_no_dates(150)
    life.somebody_edits_a_setting_and_recounts({"notch_factor": 1.5})
    assert detail(life).state.estimated_damage == 0


def test_a_recount_keeps_the_suspect_damage(life):
    life.a_log_arrives(0, 400, None, False)
    life.a_log_arrives(0, 40, "spikes", False)
    life.a_log_arrives(0, 400, None, False)
    before = detail(life).state.suspect_damage
    life.somebody_edits_a_setting_and_recounts({})
    assert detail(life).state.suspect_damage == pytest.approx(before) and before > 0


def test_the_time_before_the_next_specimen_is_no_gap(life):
    daily_logs(life, 1)
    life.somebody_resets([])
    daily_logs(life, 1)
    assert detail(life).state.coverage == 1
