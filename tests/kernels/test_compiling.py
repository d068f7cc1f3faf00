import os
import shutil
import subprocess
import sys
from pathlib import Path

from rnnmem.kernels import compiling
from rnnmem.kernels.compiling import kernel

HELPER = """
from .compiling import inner

@inner
def scale(x):
    return {} * x
"""
KERNEL = """
from .compiling import kernel
from .helper import scale

@kernel
def outer(x):
    return scale(x) + 1

print(outer(10))
"""


def test_a_kernel_that_cannot_be_cached_still_runs():
    # A function without a file has nowhere to be cached, like one in a read-only installation.
    double = kernel(eval("lambda x: 2 * x"))
    assert double(21) == 42


def test_a_kernel_is_kept_until_a_helper_changes(here):
    package = here / "package"
    package.mkdir()
    shutil.copy(Path(compiling.__file__), package)
    (package / "outer.py").write_text(KERNEL)

    def run(factor):
        (package / "helper.py").write_text(HELPER.format(factor))
        command, own = [sys.executable, "-B", "-m", "package.outer"], {"NUMBA_CACHE_DIR": "cache"}
        done = subprocess.run(command, capture_output=True, text=True, env=os.environ | own)
        return int(done.stdout), done.stderr.count("Compiling")

    assert [run(2), run(2), run(3)] == [(21, 1), (21, 0), (31, 1)]
