"""Measurements too long for the tests. `python -m benchmarks NAME...` runs them; each prints Markdown."""
