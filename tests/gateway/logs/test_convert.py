"""`coreward convert` as a user runs it."""

import subprocess
import sys

import pytest

from coreward.logs import limits

MESSY = "Rig 2\nZeit [min];Zelle 1 [°F];Kammer [°C];U [mV];Druck [bar]\n0;77,0;20;4100;1\n0,5;OPEN;20,5;;1\n"


def test_prints_the_log_and_says_what_it_understood(cli, save):
    result = cli("convert", save(MESSY, "cp1252"))
    assert result.out == "time_s,zelle_1_c,kammer_c,u_v\n0.0,25.0,20.0,4.1\n30.0,,20.5,\n"
    assert [line.removeprefix("log.csv: ") for line in result.err.splitlines()] == [
        "cp1252, semicolon-separated, decimal comma; 2 rows from line 3",
        "time from 'Zeit [min]' (elapsed, min)",
        "temperature in °F: 'Zelle 1 [°F]'",
        "temperature in °C: 'Kammer [°C]'",
        "voltage in mV: 'U [mV]'",
        "faults in 'Zelle 1 [°F]': 1 open",
        "skipped columns: 'Druck [bar]'",
        "ambient is 'Kammer [°C]'",
    ]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (MESSY, []),
        ("time_s,surface_c,core_c\n0,25,short\n0,1e-7,26\n", []),
        ("t (s),Probe (C),probe [C],Probe B (C)\n0,1,2,3\n", []),
        ("t (s),a,b,c\n0,1,2,3\n", ["--surface", "a", "--ambient", "b", "--core", "c"]),
    ],
)
def test_its_own_output_converts_to_itself(cli, save, text, options):
    once = cli("convert", save(text), "--name-faults", *options)
    assert once.code == 0, once.err
    assert cli("convert", save(once.out), "--name-faults").out == once.out


def test_names_reach_neither_a_spreadsheet_nor_a_terminal_as_commands(cli, save):
    result = cli("convert", save('time_s,"=SUM(A1) (C)",\x1b[2Jnote\n0,25,1\n'))
    assert result.out.startswith("time_s,sum_a1_c\n")
    assert "\x1b" not in result.err


def test_a_missing_file_or_a_folder_is_one_line(cli, tmp_path):
    assert cli("convert", tmp_path / "gone.csv").refusal.endswith("No such file or directory; check the path")
    assert cli("convert", tmp_path).refusal.endswith("Is a directory; check the path")


def test_reads_a_pipe_and_loads_no_heavy_library_for_a_clean_log():
    script = (
        "import sys; from coreward.cli import main; main(['convert', '/dev/stdin']);"
        "print({'scipy', 'charset_normalizer', 'python_calamine', 'matplotlib'} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], input="time_s,surface_c\n0,25\n", capture_output=True, text=True
    )
    assert done.stdout == "time_s,surface_c\n0.0,25.0\nset()\n"


def test_rows_and_faults_keep_their_places_across_blocks(cli, save):
    rows = [f"{row}.0,{'open' if row % 9973 == 0 else 20.5 + row % 50}\n" for row in range(60_000)]
    text = "time_s,surface_c\n" + "".join(rows)
    assert cli("convert", save(text), "--name-faults").out == text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_s" + ",t_c" * limits.MAX_COLUMNS + "\n", "more than 4,000 columns"),
        ("x" * (limits.MAX_LINE_CHARACTERS + 1), "more than 200,000 characters in a line"),
        ("words\n" * limits.HEAD_ROWS + "time_s,surface_c\n0,25\n", "in its first 2,000 lines"),
        ("\n" * (limits.MAX_ROWS + 1), "more than 20,000,000 rows"),
    ],
    ids=["columns", "line", "preamble", "rows"],
)
def test_limits_are_enforced(cli, save, text, message):
    assert message in cli("convert", save(text)).refusal


def test_channels_with_too_many_different_times_are_refused_before_they_fill_memory(cli, save):
    rows = "".join(f"{row},lab,n{row % 3000},t1,25\n" for row in range(36_000))
    refusal = cli("convert", save("time_s,site,node,channel,temperature_c\n" + rows)).refusal
    assert "instants × channels; choose channels with --surface" in refusal
