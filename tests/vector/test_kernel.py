"""The disk cache, seen from fresh processes."""

import os
import subprocess
import sys
import time

import pytest

from peis_cli.vector import kernel

SCRIPT = """
import logging, sys
from dataclasses import dataclass
from peis_cli.vector.bundles import Bundle
from peis_cli.vector.formula import formula
from peis_cli.vector.kernel import kernel

@dataclass
class Power:
    base: float
    exponent: int

@formula
def value(power):
    return power.base ** power.exponent

@kernel
def run(power):
    return value(power)

logging.basicConfig(level=logging.INFO)
print(run(Bundle(Power(float(sys.argv[1]), int(sys.argv[2])))))
"""


@pytest.fixture
def power(tmp_path):
    (script := tmp_path / "script.py").write_text(SCRIPT)

    def run(base, exponent, **environment):
        environment = os.environ | {"PEIS_CACHE_DIR": str(tmp_path / "cache")} | environment
        command = [sys.executable, script, str(base), str(exponent)]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
        return float(done.stdout), "Compiling" in done.stderr

    return run


def test_a_kernel_is_compiled_once_for_each_structure_and_again_if_damaged(power, tmp_path):
    assert power(2, 3) == (8, True)
    assert power(3, 3) == (27, False)
    assert power(3, 2) == (9, True)
    for path in (tmp_path / "cache").rglob("*.nbc"):
        path.write_bytes(b"torn")
    assert power(2, 3) == (8, True)


def test_without_a_writable_home_the_cache_is_a_private_temporary_folder(power, tmp_path):
    blocked = str(tmp_path / "script.py" / "below")
    places = {"PEIS_CACHE_DIR": "", "XDG_CACHE_HOME": "", "HOME": blocked, "TMPDIR": str(tmp_path)}
    assert power(2, 3, **places) == (8, True)
    (folder,) = tmp_path.glob("peis-*")
    assert list(folder.rglob("*.nbc"))
    folder.chmod(0o777)  # others could now plant code in it
    assert power(2, 3, **places) == (8, True)


def test_numbas_settings_name_a_kernel_but_its_threads_do_not(power):
    assert power(2, 3, NUMBA_OPT="0") == (8, True)
    assert power(2, 3) == (8, True)
    assert power(2, 3, NUMBA_NUM_THREADS="1") == (8, False)


def test_compiling_prunes_only_kernels_that_have_long_lain_unused(power, tmp_path):
    power(2, 3)
    (used,) = (tmp_path / "cache").glob("*/*")
    names = (f"{'a' * 24}/run-{'b' * 24}", f"{'c' * 24}/run-{'d' * 24}", "thesis/chapter-1")
    unused, recent, foreign = (tmp_path / "cache" / name for name in names)
    for folder, days in ((used, 40), (unused, 40), (recent, 20), (foreign, 40)):
        folder.mkdir(parents=True, exist_ok=True)
        os.utime(folder, (time.time() - days * 86_400,) * 2)
    assert power(2, 3) == (8, False)
    assert unused.exists()
    assert power(2, 2) == (4, True)
    assert [f.exists() for f in (used, unused.parent, recent, foreign)] == [True, False, True, True]


def test_a_source_in_a_subfolder_names_the_kernels_too(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel, "__file__", str(tmp_path / "vector" / "kernel.py"))
    (source := tmp_path / "likelihood" / "below" / "step.py").parent.mkdir(parents=True)
    digests = set()
    for text in ("a = 1", "a = 2"):
        source.write_text(text)
        digests.add(kernel._toolchain_digest.__wrapped__())
    assert len(digests) == 2


@pytest.mark.parametrize(("tick", "clock"), [(1e-6, "thread_time"), (1 / 64, "perf_counter")])
def test_times_are_cpu_times_unless_that_clock_is_too_coarse(monkeypatch, tick, clock):
    readings = (i // 3 * tick for i in range(100))
    monkeypatch.setattr(time, "thread_time", lambda: next(readings))
    assert kernel._timer.__wrapped__() is getattr(time, clock)
