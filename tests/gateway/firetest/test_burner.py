import pytest

BURNER = ("firetest", "burner", "--mass-kg", 3.4, "--heat-capacity", 1000, "--rate", 0.1)


def test_worked_loss_factor(cli):
    found = cli("firetest", "loss-factor", "--water-kg", 3.4, "--rise-k", 30, "--gas-g", 30, "--json").json
    assert found["loss_factor"] == pytest.approx(0.308, abs=5e-4)


def test_worked_gas_flow(cli):
    found = cli(*BURNER, "--loss-factor", 0.308, "--json").json
    assert found["gas_flow_g_s"] == pytest.approx(0.0239, abs=5e-5)
    assert "0.0239 g/s" in cli(*BURNER, "--loss-factor", 0.308).out


@pytest.mark.parametrize("loss", ["0", "-1", "nan", "inf", "30.8", "1e-320"])
def test_an_impossible_loss_factor_is_refused(cli, loss):
    assert "--loss-factor" in cli(*BURNER, "--loss-factor", loss).refusal


def test_gas_given_in_kilograms_is_refused(cli):
    refusal = cli("firetest", "loss-factor", "--water-kg", 3.4, "--rise-k", 30, "--gas-g", 0.03).refusal
    assert "in grams" in refusal


def test_a_rate_under_the_method_is_warned_of(cli):
    assert "0.1 K/s or more" in cli(*BURNER, "--loss-factor", 0.3, "--rate", 0.05).err
