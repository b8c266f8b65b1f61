"""From a plan to its pricing bloq, and from a bloq to circuit files."""
