"""The commands with `--method paths`, and `lvq compare`."""

import csv
import json
import re

import cirq
import pytest
from click.testing import CliRunner

from lvq_resources.cli import main
from tests.circuits import census
from tests.marks import cases
from tests.oracles import EXAMPLES

SKEW, ASIAN = EXAMPLES / "skew.toml", EXAMPLES / "heston-asian-put.toml"
PATHS = "--method", "paths", "--eps", 0.1


def lvq(*words, code=0):
    result = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def value(*words):
    return json.loads(lvq(*words, "--format", "json").stdout)


def test_the_file_is_the_circuit_that_was_estimated(tmp_path):
    found = value("estimate", SKEW, *PATHS)
    assert [found["plan"][key] for key in ("n", "n_w", "n_y", "alpha", "degree")] == [None] * 5
    assert min(found["plan"]["steps"], found["plan"]["coins"]) >= 2
    manifest = value("compile", SKEW, *PATHS, "-o", tmp_path)
    assert (manifest["readout"], manifest["plan"]) == ("probability", found["plan"])
    gates = census(cirq.read_json(tmp_path / "paths.json"))
    assert (gates["toffoli"], gates["cnot"]) == tuple(
        map(found["per_run"].get, ("toffoli", "cnot"))
    )
    chance = (found["grid_price"] - manifest["offset"]) / manifest["scale"]
    assert chance == pytest.approx(found["success_probability"], rel=0.02)


def test_shots_give_an_interval():
    found = value("simulate", SKEW, *PATHS, "--level", "gates", "--shots", 200_000, "--seed", 1)
    low, high = found["sampled"]["interval"]
    assert low < found["sampled"]["price"] == found["price"] < high < low + 0.2
    assert found["price"] == pytest.approx(11.4064, abs=0.2)
    assert found["exact"] is False


def test_a_table_has_its_sizes():
    text = lvq("table", SKEW, *PATHS, "--d", "1,2", "--format", "csv").stdout
    rows = list(csv.DictReader(text.splitlines()))
    assert [(row["d"], row["n"], int(row["steps"]) >= 4) for row in rows] == [
        ("1", "", True),
        ("2", "", True),
    ]


@pytest.mark.parametrize(
    ("words", "flag"),
    [
        (("estimate", SKEW, *PATHS, "--n", 5), "--n "),
        (("estimate", SKEW, *PATHS, "--stencil", 4), "--stencil"),
        (("estimate", SKEW, *PATHS, "--savings"), "--savings"),
        (("table", SKEW, *PATHS, "--n", "4:6"), "--n "),
        (("formula", *PATHS, "--n-w", 4), "--n-w"),
        (("compare", SKEW, *PATHS, "--n-y", 2), "--n-y"),
        (("compare", ASIAN, "--n", 5), "--n "),
        (("simulate", SKEW, "--steps", 8), "--steps"),
        (("estimate", SKEW, "--method", "tuned", "--coins", 3), "--coins"),
        (("estimate", ASIAN, "--method", "paper"), "--method paths"),
    ],
)
def test_a_flag_of_the_other_algorithm_is_refused_by_name(words, flag):
    assert flag in lvq(*words, code=2).stderr


def test_a_path_dependent_spec_takes_paths_and_says_so():
    result = lvq("estimate", ASIAN, "--eps", 0.12)
    assert "Plan (paths method)" in result.stdout
    assert "the default method is paths" in result.stderr


def test_compare_has_every_method_and_baseline():
    found = value("compare", EXAMPLES / "reference.toml", "--eps", 0.1, "--steps", 6)
    assert list(found["quantum"]) == list(found["estimates"]) == ["paper", "tuned", "paths"]
    assert found["estimates"]["paths"]["plan"]["steps"] == 6
    assert {"crank-nicolson", "monte-carlo", "quasi-monte-carlo"} < set(found["baselines"])
    fastest = min(
        result["seconds"] for result in (found["classical"], *found["baselines"].values())
    )
    rate = found["quantum"]["paths"]["total"]["t"] / fastest
    assert found["break_even"]["t_rate"] == pytest.approx(rate)
    assert len(found["break_even"]["by_baseline"]) == 15


@pytest.mark.validate
def test_the_report_covers_an_asian_option_under_heston(tmp_path):
    found = value("report", ASIAN, "--eps", 0.3, "-o", tmp_path)
    results = {check["name"]: check["result"] for check in found["checks"]}
    assert found["passed"]
    assert results["The simulated price is within ε"] == "passed"
    assert "arithmetic, on 256 even dates" in (tmp_path / "index.html").read_text(encoding="utf-8")


def test_the_check_takes_the_time_that_it_is_given():
    words = "estimate", EXAMPLES / "basket.toml", "--method", "paths", "--eps", 0.1
    hasty, patient = (value(*words, "--check", seconds) for seconds in (0.01, 10))
    assert (hasty["checked"], hasty["grid_price"], hasty["grid_error"]) == (False, None, None)
    assert (patient["checked"], patient["meets_eps"]) == (True, True)
    gap = abs(patient["grid_price"] - patient["classical_price"])
    assert gap + patient["grid_error"] <= 0.1 - patient["errors"]["sampling"]
    opening = "\n".join(lvq(*words, "--check", 0.01).stdout.splitlines()[:6])
    assert "is modelled: the error models meet it, and no check ran" in " ".join(opening.split())


def test_grid_error_is_zero_only_where_every_path_is_summed():
    summed = value("estimate", SKEW, *PATHS)
    assert summed["grid_error"] == 0
    exact = value("simulate", SKEW, *PATHS, "--level", "operators")
    assert exact["price"] == pytest.approx(summed["grid_price"], rel=1e-9)
    assert 0 < value("estimate", ASIAN, "--eps", 0.12)["grid_error"] < 0.12


@pytest.mark.parametrize("spec", cases([SKEW, ASIAN], long=[ASIAN]), ids=lambda path: path.stem)
def test_the_advice_on_too_few_qubits_works(spec):
    refusal = lvq("estimate", spec, *PATHS, "--max-qubits", 20, code=2).stderr
    least = int(re.search(r"--max-qubits (\d+)", refusal)[1])
    narrow, wide = (value("estimate", spec, *PATHS, "--max-qubits", q) for q in (least, 10 * least))
    assert (narrow["meets_eps"], narrow["checked"]) == (True, True)
    assert narrow["total"]["qubits"] <= least <= value("estimate", spec, *PATHS)["total"]["qubits"]
    assert wide["total"]["t"] <= narrow["total"]["t"]
    lvq("estimate", spec, *PATHS, "--max-qubits", least - 1, code=2)
