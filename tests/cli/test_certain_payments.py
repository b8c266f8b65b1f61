"""A payment that is all but certain has a run with no T gate, and a digital has few."""

from pathlib import Path

import pytest

from tests.cli.test_circuits import as_json, lvq
from tests.specs import head, script_table

CLAIMS = Path(__file__).parents[1] / "cases/claims"
DEEP_CALL = CLAIMS / "deep-call.toml", "--method", "paths"


@pytest.fixture(scope="module")
def constant(tmp_path_factory):
    spec = tmp_path_factory.mktemp("specs") / "constant.toml"
    spec.write_text(head() + script_table((1, "pay(5)")))
    return spec, "--eps", 0.05


def test_a_deep_call_is_priced():
    found = as_json("estimate", *DEEP_CALL)
    assert found["accuracy"] == "shown"
    assert found["grid_price"] == pytest.approx(20.048, abs=found["eps"])


@pytest.mark.parametrize("format", ["text", "json", "csv", "markdown", "latex"])
@pytest.mark.parametrize("command", ["estimate", "table", "formula", "simulate"])
def test_every_format_takes_a_run_with_no_t_gate(constant, command, format):
    for arguments in (DEEP_CALL, constant):
        assert "nan" not in lvq(command, *arguments, "--format", format).stdout.lower().split()


def test_a_constant_has_a_report_a_machine_and_a_circuit(constant, tmp_path):
    found = as_json("report", *constant, "-o", tmp_path)
    assert found["passed"]
    assert found["verdict"]["classical"]["price"] == pytest.approx(4.756147, abs=1e-3)
    assert as_json("machine", *constant)["frontier"]
    assert as_json("compile", *constant, "-o", tmp_path / "circuit")["costs"]["paths"]["t"] == 0


def test_a_script_that_pays_a_comparison_has_a_report(tmp_path):
    found = as_json("report", CLAIMS / "pays-a-comparison.toml", "--eps", "2%", "-o", tmp_path)
    assert [check["result"] for check in found["checks"]] == ["passed"] * 5
