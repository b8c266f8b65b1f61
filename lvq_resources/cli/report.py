"""`lvq report`."""

import click

command = click.Command("report")
