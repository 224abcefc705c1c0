"""The disk cache, seen from fresh processes."""

import os
import subprocess
import sys

import pytest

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
