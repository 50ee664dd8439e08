"""Ctrl-C ends a program with one line and status 130, wherever it lands."""

import sys

import pytest

PROGRAM = """
import io, signal, sys, zipfile
import numpy as np
from dps_ros.process import interrupts
from dps_ros.cli.exit_status import run_program
from dps_ros.errors import RunError

def ctrl_c(*_):
    signal.raise_signal(signal.SIGINT)

def in_an_archive():
    zipfile._get_compressor = ctrl_c
    np.savez(io.BytesIO(), state=np.zeros(3))

def in_a_finaliser():
    type("Handle", (), {"__del__": ctrl_c})()
    interrupts.raise_if_signalled()

def before_a_nodes_own_error():
    interrupts.defer()
    ctrl_c()
    raise RunError("the cause")

sys.exit(run_program("dps", globals()[sys.argv[1]], "interrupted"))
"""


@pytest.mark.parametrize("where", ["in_an_archive", "in_a_finaliser"])
def test_ctrl_c_inside_a_library_is_still_an_interruption(spawn, where):
    assert spawn(sys.executable, "-c", PROGRAM, where).finish(130).strip() == "dps: interrupted"


def test_a_signal_hides_no_error_of_a_node(spawn):
    output = spawn(sys.executable, "-c", PROGRAM, "before_a_nodes_own_error").finish(1)
    assert output == "dps: error: the cause\n"
