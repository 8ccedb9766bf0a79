import os
import subprocess
import sys

from places import ROOT


def test_a_test_that_hangs_is_named_and_ends_the_run_while_a_long_suite_goes_on(tmp_path):
    (tmp_path / "test_slow.py").write_text(
        "import time, pytest\n"
        "@pytest.mark.parametrize('seconds', [0.6, 0.61, 0.62, 0.63, 0.64, 0.65, 1000])\n"
        "def test_waiting(seconds): time.sleep(seconds)\n"
    )
    paths = os.pathsep.join([str(ROOT / "tests/support"), os.environ.get("PYTHONPATH", "")])
    env = {**os.environ, "TEST_TIMEOUT_S": "3", "PYTHONPATH": paths}
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-p", "hanging"], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert "test_slow.py::test_waiting[1000] hung" in done.stderr and "in test_waiting" in done.stderr
