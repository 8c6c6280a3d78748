"""Mirrors the store into MLflow, from a process of its own, so that it can never cost a trial."""
