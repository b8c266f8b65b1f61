"""What the commands open with, and tables over methods and strikes."""

import json

import pytest
from click.testing import CliRunner

from lvq_resources import estimate
from lvq_resources.cli import main
from tests.oracles import EXAMPLES, option

REFERENCE = str(EXAMPLES / "reference.toml")


def lvq(command, *arguments, spec=REFERENCE):
    return CliRunner().invoke(main, [command, spec, *arguments], catch_exceptions=False)


def opening(*arguments):
    return " ".join(lvq("estimate", "--eps", "0.1", *arguments).stdout.split("\n\n")[0].split())


def test_an_estimate_opens_with_its_answer_and_names_what_is_far_cheaper():
    text = opening()
    assert text.startswith("Call struck at 100 (one asset, 1 year). Its classical price is 10.45")
    for words in ("T gates on", "physical qubits for", "is met, checked", "With --method paths"):
        assert words in text
    text = opening("--method", "paths")
    assert "With --" not in text
    assert "Without the classical price" in text


def test_what_is_not_checked_is_marked():
    assert "check" not in lvq("table", "--eps", "0.5", "--no-both").stdout
    unchecked = "--method", "paths", "--check", "0"
    assert "no check ran. `--check SECONDS`" in opening(*unchecked)
    table = " ".join(lvq("table", "--eps", "0.5", *unchecked).stdout.split())
    assert "In some or all rows, ε is modelled" in table


def test_a_table_has_a_row_for_each_method_and_strike():
    arguments = "--eps", "0.5", "--method", "tuned,paths", "--strike", "90,110", "--n", "3,4"
    rows = json.loads(lvq("table", *arguments, "--format", "json").stdout)
    assert [(r["plan"]["method"]["name"], r["strike"], r["plan"]["n"]) for r in rows] == [
        *(("tuned", strike, n) for strike in (90, 110) for n in (3, 4)),
        *(("paths", strike, None) for strike in (90, 110)),
    ]
    assert rows[-1]["classical_price"] == pytest.approx(6.0401, abs=1e-3)  # Black and Scholes
    assert (
        rows[0]["total"]["t"] == estimate(option(strike=90), eps=0.5, n=3, method="tuned").total.t
    )
    assert "\nmethod  strike" in lvq("table", *arguments).stdout


def test_latex_captions_name_the_contract_and_the_confidence():
    text = lvq("table", "--eps", "0.5", "--format", "latex").stdout
    (caption,) = (line for line in text.splitlines() if line.startswith(r"\caption"))
    for words in ("Call struck at", r"\% confidence", r"\label{tab:reference-table-"):
        assert words in caption


@pytest.mark.parametrize(
    ("arguments", "field"),
    [
        (("--strike", "high"), "strike"),
        (("--strike", "-5"), "strike"),
        (("--method", "paper,paths", "--both"), "both"),
        (("--method", "paper,tuned", "--steps", "4"), "method.steps"),
    ],
)
def test_bad_tables(arguments, field):
    result = lvq("table", *arguments)
    assert result.exit_code == 2
    assert result.stderr.startswith(f"error: {field}:")


def test_a_book_has_no_strike_to_vary(tmp_path):
    leg = '[[payoff]]\ntype = "call"\nstrike = {}\n'
    market = "rate = 0\nmaturity = 1\n[[asset]]\nspot = 100\nvolatility = 0.2\n"
    (spec := tmp_path / "book.toml").write_text(market + leg.format(90) + leg.format(110))
    assert "has no single strike" in lvq("table", "--strike", "90", spec=str(spec)).stderr
