import pytest

from tests.deploy.stack import ShippedBroker


@pytest.fixture
def secrets(cli, tmp_path):
    folder = tmp_path / "secrets"
    assert (
        cli("secrets", folder, "--demo", "--node", "lab/a", "--node", "lab/b", "--viewer", "panel").code == 0
    )
    assert folder.stat().st_mode & 0o777 == 0o700
    return folder


@pytest.fixture
def broker(secrets, tmp_path):
    with ShippedBroker(tmp_path / "broker", secrets) as server:
        yield server
