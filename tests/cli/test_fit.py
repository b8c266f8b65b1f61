import json

from click.testing import CliRunner

from lvq_resources.cli.fit import command
from tests.oracles import EXAMPLES


def run(spec, *arguments):
    return CliRunner().invoke(command, [str(spec), *arguments], catch_exceptions=False)


def test_json_and_plots(tmp_path):
    result = run(EXAMPLES / "smile.toml", "--format", "json", "-o", str(tmp_path), "--n", "6")
    (asset,) = json.loads(result.stdout)["assets"]
    assert 1 <= asset["rank"] <= min(asset["degree_s"], asset["degree_t"]) + 1
    assert 0 < asset["rms_error"] < asset["max_error"] < 0.001
    assert sorted(path.name for path in tmp_path.iterdir()) == ["residuals.png", "surface.png"]


def test_constants_are_exact():
    assets = json.loads(run(EXAMPLES / "basket.toml", "--format", "json").stdout)["assets"]
    assert [(a["rank"], a["degree_s"], a["rms_error"]) for a in assets] == [(1, 0, 0)] * 3


def test_arbitrage_is_listed(tmp_path):
    (tmp_path / "smile.toml").write_text((EXAMPLES / "smile.toml").read_text())
    (tmp_path / "smile.csv").write_text("strike,1Y\n90,20%\n100,25%\n110,20%\n")
    assert "butterfly" in run(tmp_path / "smile.toml").stdout
