"""What a release stored opens whole in every later one."""

import contextlib
import sqlite3
from pathlib import Path

import pytest

from coreward.cellfile import load_cell
from coreward.config import load_config
from coreward.storage.journal import FILE_NAME, VERSION
from tests.servers import Gateway, Peer, frame, wait_for

FORMATS = Path(__file__).parent / "formats"


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_a_journal(version, mosquitto, influxdb, tmp_path, cli):
    gateway = Gateway(
        tmp_path, "--broker", mosquitto.url, "--influx", influxdb.url, config="journal.keep_days = 36500"
    )
    gateway.data.mkdir()
    with contextlib.closing(sqlite3.connect(gateway.data / FILE_NAME)) as journal:
        journal.executescript((FORMATS / f"journal-{version}.sql").read_text())
    assert cli("export", "--data", gateway.data).out.count("\n") == 1 + 12
    with gateway, Peer(mosquitto.port) as peer:
        alarm = next(alarm for alarm in gateway.get("/api/alarms") if alarm["id"] == "thermal:s/n/hot")
        assert (alarm["level"], alarm["state"], alarm["comment"]) == ("critical", "acknowledged", "seen")
        assert [event["what"] for event in gateway.get("/api/events")[-3:]] == [
            "acknowledged",
            "raised",
            "raised",
        ]
        peer.publish("coreward/v1/s/m/frame", frame(2, {"t": 25}))
        wait_for(lambda: gateway.figure("duplicates_total") == 1)
        wait_for(lambda: influxdb.count() == 6 and influxdb.count("core_c", "assessment"))


def test_a_configuration_and_its_cell_file():
    config = load_config(FORMATS / "coreward-1.toml")
    (watched,) = config.site.cells
    assert watched.cell == load_cell(str(FORMATS / "cell-1.toml"), 12)
    assert (watched.cell.critical_c, watched.cell.chemistry.efold_k, len(watched.cell.layers)) == (150, 12, 2)
    assert (watched.limits.rate_k_s, watched.limits.all_clear_s, watched.current) == (
        0.5,
        3600,
        "plant/bus/i",
    )
    assert (config.name, config.journal.max_mb, config.routes[0].repeat_s) == ("old", 100, 60)
