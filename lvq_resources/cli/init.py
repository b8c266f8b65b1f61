"""`lvq init`."""

import shlex

import click

from lvq_resources.spec.starter import DEFAULT_NAME, write_starter


@click.command("init")
@click.argument("path", default=DEFAULT_NAME, type=click.Path())
def command(path: str) -> None:
    """Write a commented starter spec to PATH (option.toml). Never overwrites."""
    written = str(write_starter(path))
    click.echo(f"Wrote {written}. Next: lvq estimate {shlex.quote(written)}")
