"""Limits on input. Anything past one is refused before work starts."""

MAX_FILE_BYTES = 5_000_000
MAX_FORMULA_CHARS = 1_000
MAX_ASSETS = 100
MAX_TABLE_ROWS = 10_000
MIN_N = 2
MAX_N = 40
MAX_N_W = 128
MAX_N_Y = 20
