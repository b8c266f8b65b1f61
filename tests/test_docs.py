"""The docs' examples run, their links lead somewhere, and the README's figures are current."""

import re
import shlex
import shutil

import pytest
from click.testing import CliRunner

from lvq_resources import estimate, load_problem, parse_problem
from lvq_resources.cli import main
from lvq_resources.spec.method import CHOICES
from tests.oracles import EXAMPLES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def having(language):
    found = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", found, ids=lambda page: page.stem)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    shutil.copy(EXAMPLES / "smile.csv", tmp_path / "quotes.csv")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@having("python")
def test_python_examples_run(page, folder):
    names = {"__name__": __name__}
    for block in blocks(page, "python"):
        exec(block, names)
    assert len(names) > 2


@having("toml")
def test_specs_load(page, folder):
    for block in blocks(page, "toml"):
        if "[payoff]" in block:
            assert parse_problem(block, folder=folder).d >= 1


def _run_commands(page, wanted):
    lines = [
        shlex.split(line, comments=True) for b in blocks(page, "sh") for line in b.splitlines()
    ]
    for words in lines:
        if words[:1] == ["lvq"] and wanted(words[1]):
            result = CliRunner().invoke(main, words[1:], catch_exceptions=False)
            assert result.exit_code == 0, (words, result.output)


@having("sh")
def test_commands_run(page, folder):
    _run_commands(page, lambda name: name not in ("plot", "report"))


@pytest.mark.validate
@having("sh")
def test_plots_and_reports_run(page, folder):
    _run_commands(page, lambda name: name in ("init", "plot", "report"))


@pages
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = target.partition("#")
        linked = page.parent / name if name else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings], target


def test_every_choice_is_documented():
    text = (ROOT / "docs/method.md").read_text(encoding="utf-8")
    for key, (values, _) in CHOICES.items():
        assert f"`{key}`" in text
        assert ", ".join(f"`{str(value).lower()}`" for value in values) in text


def test_the_headline_figures_are_current():
    text, problem = (
        (ROOT / "README.md").read_text(encoding="utf-8"),
        load_problem(EXAMPLES / "reference.toml"),
    )
    results = [estimate(problem, eps=0.01, method=method) for method in ("paper", "tuned")]
    assert "| {} | {} |".format(*(result.total.qubits for result in results)) in text
    for row in zip(*((r.per_run.t, r.runs, r.total.t) for r in results), strict=True):
        assert re.sub(r"e\+0?", "e", "| {:.1e} | {:.1e} |".format(*row)) in text
