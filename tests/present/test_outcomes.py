"""Every part of a report says the same of ε, and says "met" only where that was shown."""

import re
from dataclasses import replace

import pytest

from lvq_resources import Estimate, compare, compile_circuits, write_report
from lvq_resources.present.budget_plots import errors_chart
from tests.cli.test_circuits import REFERENCE, as_json
from tests.oracles import option
from tests.outcomes import OUTCOMES, ending_as

WORDS = {"shown": "met", "missed": "NOT met", "undecided": "undecided", "modelled": "modelled"}
PRICE_CHECKS = {
    "shown": ["passed", "passed"],
    "missed": ["passed", "passed"],
    "undecided": ["undecided", "undecided"],
    "modelled": ["skipped", "passed"],
}


@pytest.fixture(scope="module")
def comparison():
    return compare(option(), eps=0.5, only=["paths"])


@pytest.mark.parametrize(("accuracy", "meets_eps", "checked"), OUTCOMES)
def test_a_report_agrees_with_itself(comparison, tmp_path, accuracy, meets_eps, checked):
    plan = ending_as(comparison.estimates["paths"].plan, accuracy)
    changed = replace(comparison, estimates={"paths": Estimate(plan)})
    report = write_report(changed, tmp_path)
    page = report.path.read_text(encoding="utf-8")
    said = set(re.findall(r"(?:ε|confidence) is (met|NOT met|undecided)", page))
    assert said == {WORDS[accuracy]} - {"modelled"}
    assert errors_chart(changed).figure.axes[0].get_title("left").endswith(f"is {WORDS[accuracy]}")

    fields = report.verdict.to_dict()
    own = fields["quantum"]["paths"]
    assert (own["accuracy"], own["meets_eps"], own["checked"]) == (accuracy, meets_eps, checked)
    assert fields["accuracy"] == compile_circuits(plan).manifest["accuracy"] == accuracy
    assert (f"ε is {accuracy}" in fields["headline"]) == (not checked)
    assert (fields["slowdown"] is None) == (accuracy == "missed")
    assert changed.by_eps.estimates["paths"][0.5].accuracy == accuracy

    assert [check.result for check in report.checks[:2]] == PRICE_CHECKS[accuracy]
    assert ("within ε" in report.checks[0].name) == (accuracy != "missed")


def test_the_rows_of_a_trend_are_modelled_and_kept(comparison):
    rows = comparison.by_tighter_eps.estimates["paths"]
    assert [row.accuracy for row in rows.values()] == ["shown", "modelled", "modelled"]


@pytest.mark.parametrize("command", ["estimate", "compare", "machine", "table"])
def test_a_command_takes_check(command):
    def accuracy(*flags):
        found = as_json(command, REFERENCE, "--eps", 0.5, "--method", "paths", *flags)
        if command == "compare":
            return found["quantum"]["paths"]["accuracy"]
        return (found[0] if command == "table" else found)["accuracy"]

    assert (accuracy(), accuracy("--check", 0)) == ("shown", "modelled")
