import json

import pytest
from click.testing import CliRunner

from lvq_resources.cli.price import command
from tests.oracles import EXAMPLES

REFERENCE = str(EXAMPLES / "reference.toml")


def run(*arguments):
    return CliRunner().invoke(command, arguments, catch_exceptions=False)


def test_json_with_the_shared_flags():
    flags = ("--n", "7", "--n-w", "9", "--n-y", "0", "--method", "tuned", "--eps", "1%")
    result = json.loads(run(REFERENCE, "--format", "json", *flags).stdout)
    assert result["price"] == pytest.approx(10.450584, abs=1e-6)
    assert 0 < result["error"] < 1e-5


@pytest.mark.parametrize("format", ["text", "csv", "markdown", "latex"])
def test_every_format_shows_the_price(format):
    assert "10.45058" in run(REFERENCE, "--format", format).stdout


def test_a_small_eps_refines_and_one_out_of_reach_warns():
    assert json.loads(run(REFERENCE, "--format", "json", "--eps", "1e-8").stdout)["error"] <= 1e-8
    assert "above eps = 1e-14" in run(REFERENCE, "--eps", "1e-14").stderr


def test_notes_go_to_stderr(tmp_path):
    spec = tmp_path / "spec.toml"
    spec.write_text((EXAMPLES / "reference.toml").read_text() + "cash = 2\n")
    result = run(str(spec), "--format", "json")
    assert result.stderr.startswith("note: payoff.cash: ignored")
    assert "price" in json.loads(result.stdout)
