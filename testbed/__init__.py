"""Scans, figures and a running service, as both the tests and the benchmarks use them."""
