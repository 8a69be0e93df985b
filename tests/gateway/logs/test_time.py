"""Elapsed time, Unix time, dates and clocks."""

from datetime import UTC, datetime

import numpy as np
import pytest

START_UNIX_S = datetime(2024, 5, 17, 21, 0, 0, tzinfo=UTC).timestamp()


def table(name, *times):
    return f"{name};temp_c\n" + "".join(f"{time};{20 + row}\n" for row, time in enumerate(times))


@pytest.mark.parametrize(
    ("name", "seconds"),
    [
        ("Time (s)", 2),
        ("time_ms", 0.002),
        ("t [µs]", 2e-6),
        ("Elapsed, min", 120),
        ("Zeit in h", 7200),
        ("Hours", 7200),
        ("time / d", 172_800),
    ],
)
def test_elapsed_time_keeps_its_origin_in_any_unit(read, name, seconds):
    log = read(table(name, 2, 4))
    assert log.time_s == pytest.approx([seconds, 2 * seconds])
    assert log.start_unix_s is None


@pytest.mark.parametrize(
    "stamps",
    [
        ("1715979600", "1715979630"),
        ("1715979600000", "1715979630000"),
        ("2024-05-17T21:00:00.000Z", "2024-05-17T21:00:30.000Z"),
        ("2024-05-17T23:00:00+02:00", "2024-05-17T16:00:30-05:00"),
        ("17.05.2024 21:00", "17.05.2024 21:00:30"),
        ("5/17/2024 9:00:00 PM", "5/17/2024 9:00:30 PM"),
        ("17/05/2024 21:00:00:000", "17/05/2024 21:00:30:000"),
        ("17-May-24 21:00:00", "17-May-24 21:00:30"),
        ("May 17, 2024 21:00:00", "May 17, 2024 21:00:30"),
        ("Fri May 17 21:00:00 2024", "Fri May 17 21:00:30 2024"),
        ("20240517_210000", "20240517_210030"),
        ("20240517210000", "20240517210030"),
        ("45429.875", "45429.8753472222"),
    ],
    ids=lambda stamps: stamps[0],
)
def test_clock_time_counts_from_the_first_row(read, stamps):
    log = read(table("Timestamp", *stamps))
    assert (log.time_s.tolist(), log.start_unix_s) == ([0, 30], START_UNIX_S)


def test_a_clock_written_as_bare_digits_is_not_a_count_of_seconds(read):
    log = read("Date,Time,temp_c\n20240517,205958,20\n20240517,205959,20\n20240517,210000,20\n")
    assert (log.time_s.tolist(), log.start_unix_s) == ([0, 1, 2], START_UNIX_S - 2)
    assert read(table("Time", 58, 59, 100, 101)).time_s.tolist() == [0, 1, 2, 3]
    assert read(table("Time", 0, 50, 100, 150)).time_s.tolist() == [0, 50, 100, 150]


def test_a_spreadsheets_dates_far_apart_are_not_taken_for_seconds(read, refusal):
    assert read(table("Timestamp", 45360.2708333333, 45360.7708333333)).time_s.tolist() == [0, 43_200]
    assert "give --time-unit d or --time-unit s" in refusal(table("Timestamp", 45360.0, 45360.5))
    assert read(table("Timestamp", 45360.0, 45360.5), time_unit="d").time_s.tolist() == [0, 43_200]


@pytest.mark.parametrize("days", [("03/04", "04/04"), ("04/03", "04/04")])
def test_the_order_of_dates_that_gives_an_even_series_is_taken(read, days):
    log = read(table("Time", f"{days[0]}/2024 23:40", f"{days[0]}/2024 23:50", f"{days[1]}/2024 00:00"))
    assert log.time_s.tolist() == [0, 600, 1200]
    assert log.start_unix_s == datetime(2024, 4, 3, 23, 40, tzinfo=UTC).timestamp()


def test_dates_that_stay_ambiguous_are_asked_about(read, refusal):
    text = table("Date", "01/02/2024", "01/05/2024", "01/06/2024")
    assert "give --date-order dmy or --date-order mdy" in refusal(text)
    assert read(text, date_order="mdy").time_s.tolist() == [0, 3 * 86_400, 4 * 86_400]


def test_an_ambiguous_day_leaves_the_times_right_and_the_start_unknown(read):
    log = read(table("Time", "03/04/2024 10:00:00", "03/04/2024 10:00:05"))
    assert (log.time_s.tolist(), log.start_unix_s) == ([0, 5], None)


def test_a_date_order_that_the_file_contradicts_is_refused(refusal):
    assert "17/05/2024 is not a date in the order mdy" in refusal(
        table("Date", "17/05/2024", "18/05/2024"), date_order="mdy"
    )


def test_a_time_of_day_runs_on_past_midnight(read):
    assert read(table("Time", "23:59:58", "23:59:59", "00:00:00")).time_s.tolist() == [0, 1, 2]


def test_two_fields_are_asked_about(read, refusal):
    text = table("Time", "10:30", "10:31")
    assert "hours:minutes or minutes:seconds" in refusal(text)
    assert read(text, time_unit="h").time_s.tolist() == [0, 60]
    assert read(text, time_unit="min").time_s.tolist() == [0, 1]


def test_time_without_a_unit_is_seconds_with_a_warning_unless_its_steps_are_unlike_seconds(read, refusal):
    assert any("seconds are assumed" in note for note in read(table("time", 0, 1, 2)).notes)
    assert "steps of 500; give --time-unit" in refusal(table("time", 0, 500, 1000))
    assert read(table("time", 0, 500), time_unit="ms").time_s.tolist() == [0, 0.5]


def test_summer_time(read):
    autumn = table("Time", *(f"2024-10-27 02:{minute}:00" for minute in ("30", "40", "50", "00", "10")))
    spring = table("Time", *(f"2024-03-31 {clock}:00" for clock in ("01:30", "01:40", "01:50", "03:00")))
    assert set(np.diff(read(autumn).time_s)) == {600}
    assert set(np.diff(read(autumn, time_zone="Europe/Berlin").time_s)) == {600}
    assert any("if summer time began, give --time-zone" in note for note in read(spring).notes)
    assert set(np.diff(read(spring, time_zone="Europe/Berlin").time_s)) == {600}


def test_an_unknown_zone_is_refused_whatever_the_log(refusal):
    assert "--time-zone 'Mars' is not a zone" in refusal(table("time_s", 0, 1), time_zone="Mars")


def test_a_clock_that_restarts_is_refused_and_an_interval_mends_it(read, refusal):
    text = table("time_s", *range(10), *range(3))
    assert refusal(text).startswith("line 12: 'time_s' goes back by 9 s")
    assert read(text, interval_s=0.5).time_s.tolist() == [row / 2 for row in range(13)]


def test_rows_slightly_out_of_order_are_sorted_with_their_readings(read):
    log = read(table("time_s", 0, 1, 3, 2, 4, 5))
    assert (log.time_s.tolist(), log.columns[0].values.tolist()) == (
        [0, 1, 2, 3, 4, 5],
        [20, 21, 23, 22, 24, 25],
    )


def test_rows_without_a_time_are_counted(read):
    log = read(table("time_s", 0, 1, 2, 9999, 4, 5, "", ""))
    assert log.time_s.tolist() == [0, 1, 2, 4, 5]
    assert "skipped rows without a usable time: 3, from line 5" in log.notes


def test_elapsed_time_is_preferred_and_the_dates_give_its_start(read):
    text = (
        "Date,Step Time (s),Test Time (s),temp_c\n2024-05-17 21:00:05,5,5,20\n2024-05-17 21:00:15,0,15,21\n"
    )
    assert (read(text).time_s.tolist(), read(text).start_unix_s) == ([5, 15], START_UNIX_S)
    assert read(text, time="Date").time_s.tolist() == [0, 10]


def test_instruments_side_by_side_keep_their_own_times(read):
    log = read("Time (s),Temp (C),Time (s),Voltage (V)\n0,20,0,4.1\n10,21,1,4.0\n,,2,3.9\n")
    assert log.time_s.tolist() == [0, 1, 2, 10]
    np.testing.assert_equal(log.cells[0].surface[0].values, [20, np.nan, np.nan, 21])
    np.testing.assert_equal(log.cells[0].voltage.values, [4.1, 4.0, 3.9, np.nan])


def test_another_time_between_the_readings_is_pointed_out(read):
    log = read("Time (s),T1 (C),Heater time (s),T2 (C)\n0,20,0,20\n10,21,0,21\n20,22,1,22\n")
    assert log.time_s.tolist() == [0, 10, 20]
    assert "warning: 'Heater time (s)' tells another time and was not used; --time picks it" in log.notes


def test_a_log_without_time_or_names_needs_options(read, refusal):
    assert "give --time or --interval" in refusal("0,25.5\n2,26.5\n")
    assert read("0,25.5\n2,26.5\n", time="1", surface=("2",)).time_s.tolist() == [0, 2]


def test_unix_time_needs_no_name_wherever_and_however_it_is_written(read):
    log = read("temp_c;\n20;n/a\n21;1 715 979 600\n22;1 715 979 610\n")
    assert (log.time_s.tolist(), log.start_unix_s) == ([0, 10], START_UNIX_S)


@pytest.mark.parametrize(("stamp", "rows_a_tick", "step_s"), [("10:{:02}", 60, 1), ("10:00:{:02}", 4, 0.25)])
def test_rows_finer_than_their_stamps_are_spread_evenly(read, stamp, rows_a_tick, step_s):
    rows = range(3, 5 * rows_a_tick + 2)
    log = read("Date,T (°C)\n" + "".join(f"3/25/2024 {stamp.format(n // rows_a_tick)},25\n" for n in rows))
    assert log.time_s.tolist() == [step_s * number for number in range(len(rows))]
    assert any("spread evenly" in note for note in log.notes)


def test_an_elapsed_time_that_is_too_coarse_is_kept_with_a_warning(read):
    log = read("time_s,surface_c\n" + "".join(f"{n // 4},25\n" for n in range(20)))
    assert log.time_s[:5].tolist() == [0, 0, 0, 0, 1]
    assert any("4 rows share each time" in note and "--interval" in note for note in log.notes)


def test_a_fraction_of_a_second_in_a_column_that_has_only_a_unit(read):
    head = "Tag\t\t\tCell1\tCell2\nUnit\t\t\t^C\t^C\nDate\tTime\tsec\n"
    log = read(head + "".join(f"2024/03/25\t10:00:0{n // 2}\t{n % 2 * 0.4}\t25\t25\n" for n in range(6)))
    assert log.time_s.tolist() == [0, 0.4, 1, 1.4, 2, 2.4]
