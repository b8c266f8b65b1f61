import pytest
from click.testing import CliRunner

from lvq_resources.cli.init import command
from lvq_resources.errors import InputError
from lvq_resources.model.load import load_problem
from lvq_resources.spec.starter import write_starter
from tests.oracles import option


def test_the_starter_is_the_reference_problem(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "option.toml" in CliRunner().invoke(command, catch_exceptions=False).stdout
    assert load_problem("option.toml") == option()


def test_it_never_overwrites(tmp_path):
    (tmp_path / "option.toml").write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        write_starter(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
