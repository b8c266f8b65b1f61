"""Reading what users write: spec files, formulas and tables of quotes."""
