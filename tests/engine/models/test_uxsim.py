"""UXsim and the matplotlib that it brings are harmless, and a platform without them is told what to do."""

import os
import subprocess
import sys

import pytest

from crisisroads.engine import api
from crisisroads.engine.models import uxsim

AFTER_A_COMMAND = """
from crisisroads.engine.entry import cli
from crisisroads.engine.models.uxsim import load_uxsim
cli.main()
load_uxsim()
import matplotlib
print(matplotlib.get_backend())
"""


def test_loading_it_needs_no_screen_and_no_home_and_says_nothing(tmp_path):
    (home := tmp_path / "home").write_text("No folder can be made in a file.")
    folders = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "MPLCONFIGDIR"), str(home))
    env = {**os.environ, **folders, "MPLBACKEND": "one of a notebook's"}
    command = [sys.executable, "-c", AFTER_A_COMMAND, "speeds", tmp_path / "none.gpkg", "residential=20"]
    done = subprocess.run(command, env=env, capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1] == "agg" and "matplotlib" not in done.stderr.lower()


def test_without_it_the_error_gives_the_command_that_builds_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "uxsim", None)
    with pytest.raises(api.InputError, match=r'-m pip install "uxsim>=[\d.,<]+", or turn off'):
        uxsim.load_uxsim()
