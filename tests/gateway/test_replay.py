"""`coreward replay` on simulated logs."""

import csv
import re

import numpy as np
import pytest

from tests.runs import noisy, ramp


@pytest.fixture
def log(tmp_path):
    time_s, hot_c = ramp((0, 25), (100, 25), (700, 175), (710, 500))
    path = tmp_path / "log.csv"
    table = np.column_stack([time_s, noisy(hot_c, 0.1), noisy(25 + 0 * time_s, 0.1)])
    np.savetxt(path, table, "%.2f", ",", header="Time (s),<b>hot</b> (C),=1+1 (C)", comments="")
    return path


def trace_of(cli, path):
    assert cli("replay", path, "--trace", path.with_name("trace.csv")).code == 0
    with path.with_name("trace.csv").open() as file:
        return list(csv.DictReader(file))


def test_the_timeline_tells_when_why_and_what_to_do(cli, log):
    result = cli("replay", log)
    assert result.code == 0
    for words in (
        "ahead of its neighbours",
        "at the earliest",
        "Water jet on this cell: about",
        "thermal runaway",
    ):
        assert words in result.out
    assert "=1+1 (C) (ncr18650b): normal" in result.out
    assert "estimates for one exposed cell" in result.out


def test_json(cli, log):
    hot, cold = cli("replay", log, "--json").json["cells"]
    assert hot["reached_critical_s"] == pytest.approx(680, abs=2)
    assert hot["notice_s"] > 350
    assert list(dict.fromkeys(event["level"] for event in hot["events"])) == [
        "advisory",
        "warning",
        "critical",
        "runaway",
    ]
    assert (cold["events"], cold["first_critical_s"]) == ([], None)


def test_the_trace_has_the_contracts_columns_and_never_looks_ahead(cli, log):
    rows = trace_of(cli, log)
    assert ",".join(rows[0]).startswith(
        "time_s,cell,surface_c,core_c,eta_s,eta_earliest_s,eta_latest_s,level,health"
    )
    assert len(rows) == 2 * 711
    assert (rows[-1]["cell"], rows[-1]["eta_s"], float(rows[-2]["eta_s"])) == ("'=1+1 (C)", "", 0)
    log.write_text("".join(log.read_text().splitlines(keepends=True)[:401]))
    assert trace_of(cli, log) == rows[:800]


def test_blanks_and_faults_keep_their_rows(cli, tmp_path):
    readings = ["25", "25", "", "25", "OPEN", "25", "25", ""]
    (tmp_path / "log.csv").write_text(
        "time_s,surface_c\n" + "".join(f"{row},{one}\n" for row, one in enumerate(readings))
    )
    healths = [row["health"] for row in trace_of(cli, tmp_path / "log.csv")]
    assert healths == ["ok", "ok", "missing", "ok", "open", "ok", "ok", "missing"]


def test_limits_and_a_cell_of_ones_own(cli, log, tmp_path):
    (tmp_path / "cell.toml").write_text("based_on = 'nmc-pouch'\ncritical_c = 125")
    (tmp_path / "limits.toml").write_text("surface_critical_c = 40")
    hot, _ = cli(
        "replay", log, "--cell", tmp_path / "cell.toml", "--limits", tmp_path / "limits.toml", "--json"
    ).json["cells"]
    assert (hot["first_critical_s"], hot["reached_critical_s"]) == pytest.approx((160, 500), abs=3)


def test_the_report_stands_alone_and_keeps_names_as_text(cli, log, tmp_path):
    assert cli("replay", log, "--report", tmp_path / "report.html").code == 0
    page = (tmp_path / "report.html").read_text()
    for words in ("<svg", "&lt;b&gt;hot", "against what then happened", "Cooling, had it started"):
        assert words in page
    for unwanted in ("<b>", "<script", 'src="http', 'href="http'):
        assert unwanted not in page


@pytest.mark.parametrize(
    "rows", ["0,25", "0,25\n1,25", "0,200\n1,200\n2,200", "0,OPEN\n1,OPEN\n2,25", "0,25\n0,90\n0,95"]
)
def test_a_report_of_next_to_nothing(cli, tmp_path, rows):
    (tmp_path / "log.csv").write_text(f"time_s,surface_c\n{rows}\n")
    result = cli("replay", tmp_path / "log.csv", "--report", tmp_path / "report.html")
    assert result.code == 0, result.err
    assert "Summary" in (tmp_path / "report.html").read_text()


def test_the_log_is_never_overwritten(cli, log):
    before = log.read_bytes()
    assert "the log itself" in cli("replay", log, "--trace", log).refusal
    assert log.read_bytes() == before
    assert "missing.csv" in cli("replay", log.with_name("missing.csv")).refusal


def test_a_cell_that_was_not_seen_is_not_called_normal(cli, tmp_path):
    rows = "".join(f"{n},25,OPEN,{'OPEN' if n > 5 else 25}\n" for n in range(10))
    (tmp_path / "log.csv").write_text("t (s),A (°C),B (°C),C (°C)\n" + rows)
    said = cli("replay", tmp_path / "log.csv", "--report", tmp_path / "log.html").out
    verdicts = dict(re.findall(r"^(\w) .*\): (.*);", said, re.MULTILINE))
    assert verdicts == {"A": "normal", "B": "no readings", "C": "probe fault"}
    assert ">no readings<" in (tmp_path / "log.html").read_text()


def test_a_node_that_starts_later_is_no_fault(cli, tmp_path):
    rows = "".join(f"{n},25,{25 if n > 5 else ''},{25 if n < 5 else ''}\n" for n in range(12))
    (tmp_path / "log.csv").write_text("t (s),A (°C),B (°C),C (°C)\n" + rows)
    cells = cli("replay", tmp_path / "log.csv", "--json").json["cells"]
    assert [[event["reason"] for event in cell["events"]] for cell in cells] == [[], [], ["probe missing"]]


def test_a_chip_that_was_reported_missing_from_the_start_is_a_fault(cli, tmp_path):
    rows = "".join(f"{n},s,n,a,25,\n{n},s,n,b,{'25,' if n > 5 else ',missing'}\n" for n in range(20))
    (tmp_path / "log.csv").write_text("time_s,site,node,channel,temperature_c,fault\n" + rows)
    cells = cli("replay", tmp_path / "log.csv", "--json").json["cells"]
    assert [event["reason"] for event in cells[1]["events"]] == ["probe missing", "probe working again"]
