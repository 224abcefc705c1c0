"""A command under the settings that other programs leave in the environment."""

import os
import subprocess
import sys


def test_a_study_runs_from_a_notebook_and_under_scipys_array_api(tmp_path):
    inherited = {"MPLBACKEND": "inline-of-a-notebook", "SCIPY_ARRAY_API": "1"}
    flags = ["--config=table3.yaml", "--n=20", "--trajectories=2", "--methods=peis", "--jobs=1"]
    command = [sys.executable, "-m", "peis_cli", "benchmark", *flags, "--out", tmp_path]
    done = subprocess.run(command, env=os.environ | inherited, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Warning" not in done.stderr
    assert (tmp_path / "variance-time.png").exists()
