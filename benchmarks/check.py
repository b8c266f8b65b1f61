"""The check of quantum Monte Carlo's plans, and the planning of scripts."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import LVQ, ROOT, Ratio, command

CASES = ROOT / "tests" / "paths" / "claims"
DECIDED = {
    "heston_digital": 0.022,
    "heston_ten_years": 0.26,
    "heston_daily_barrier": 0.14,
    "worst_of_knock_in": 0.055,
    "worst_of_quarterly": 0.062,
}
"""Contracts whose plans the default check must decide, with their ε."""
TERM_SHEETS = {
    "phoenix": (0.1,),
    "phoenix delta": ("10%", "--greek", "delta"),
    "snowball": (0.05,),
    "accumulator": (5,),
    "knock-in-by-minimum": (0.05,),
}
"""Those that take it longest, with their ε and flags."""


def _estimate(spec: Path, eps: object, *flags: object) -> tuple[object, ...]:
    return LVQ, "estimate", spec, "--eps", eps, "--format", "json", *flags


def _claims(importing: float) -> Iterator[Ratio]:
    for name, eps in DECIDED.items():
        asked = _estimate(CASES / f"{name}.toml", eps)
        output = subprocess.run([*map(str, asked)], capture_output=True, check=True).stdout
        if not json.loads(output)["checked"]:
            raise RuntimeError(f"The default check does not decide {name}.")
        seconds, memory = command(*asked, repeats=1)
        added = seconds - command(*asked, "--check", 0, repeats=1)[0]
        yield Ratio(f"the check, {name}", "import qualtran", added, importing, "s", 4)
        yield Ratio(f"checked estimate, {name}", "1 GB", memory, 1000, "MB", 1)
    slow = _estimate(CASES / "barrier_tomorrow.toml", 0.049)
    yield Ratio("estimate, barrier_tomorrow", "10 s", command(*slow, repeats=1)[0], 10, "s", 1)
    seconds = command(LVQ, "price", CASES / "worst_of_far_put.toml", repeats=1)[0]
    yield Ratio("price, worst_of_far_put", "10 s", seconds, 10, "s", 1)


def _term_sheets() -> Iterator[Ratio]:
    """The default check allows 30 s of counted work, and planning again takes some more."""
    for name, flags in TERM_SHEETS.items():
        asked = _estimate(ROOT / "tests" / "cases" / "desk" / f"{name.split()[0]}.toml", *flags)
        seconds, memory = command(*asked, repeats=1)
        added = seconds - command(*asked, "--check", 0, repeats=1)[0]
        yield Ratio(f"the check, {name}", "40 s", added, 40, "s", 1)
        yield Ratio(f"checked estimate, {name}", "1 GB", memory, 1000, "MB", 1)


def _scripts(importing: float) -> Iterator[Ratio]:
    example = ROOT / "examples" / "autocallable.toml"
    seconds, memory = command(*_estimate(example, 0.056), repeats=1)
    yield Ratio("checked estimate, autocallable", "import qualtran", seconds, importing, "s", 8)
    text = (
        example.read_text().replace("dates = 20", "dates = 200").replace("dates = 5", "dates = 50")
    )
    with tempfile.TemporaryDirectory() as folder:
        (spec := Path(folder, "longer.toml")).write_text(text)
        longer = command(*_estimate(spec, 0.056), repeats=1)
    yield Ratio("autocallable, ten times the dates", "the example", longer[0], seconds, "s", 11)
    yield Ratio("autocallable, ten times the dates", "the example", longer[1], memory, "MB", 11)


def ratios() -> Iterator[Ratio]:
    importing = command(sys.executable, "-c", "import qualtran", repeats=3)[0]
    yield from _claims(importing)
    yield from _term_sheets()
    yield from _scripts(importing)
