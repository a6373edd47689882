"""Skipping a test for what this machine lacks. CI installs it all, so there a lack is a failure."""

import os

import pytest


def need(present, what):
    __tracebackhide__ = True
    if not present:
        (pytest.fail if os.environ.get("CHLAMYSWEEP_TEST_ALL") else pytest.skip)(f"needs {what}")


def in_soak(*cases):
    """Further values of one parameter, which only `make soak` has the time for."""
    return [pytest.param(case, marks=pytest.mark.soak) for case in cases]
