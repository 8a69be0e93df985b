"""Fixtures for every test: the command line, real servers on loopback, and the no-skip rule of CI."""

import os
from dataclasses import dataclass
from json import loads

import pytest
from hypothesis import settings

from coreward.cli import main
from tests.servers import InfluxDB, Mosquitto

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"CI allows no skip: {report.longrepr}"
    return report


@dataclass
class Result:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return loads(self.out)

    @property
    def refusal(self):
        """The last line on standard error, having checked that the command failed without a traceback."""
        assert self.code != 0
        assert "Traceback" not in self.err
        return self.err.splitlines()[-1]


@pytest.fixture
def cli(capsys):
    """Run `coreward` in this process: cli("heat", "--json").json"""

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        return Result(code, *capsys.readouterr())

    return run


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path / "mosquitto") as broker:
        yield broker


@pytest.fixture
def influxdb(tmp_path):
    with InfluxDB(tmp_path / "influxdb") as server:
        server.query("CREATE DATABASE coreward")
        yield server
