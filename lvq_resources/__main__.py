"""`python -m lvq_resources` is `lvq`."""

from lvq_resources.cli import run

run()
