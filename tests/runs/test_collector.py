import subprocess
import sys

CODE = """
import gc, sys, weakref
from rnnmem.runs.collector import MANY_MODULES, sparing_imports

class Loop:
    def __init__(self):
        self.itself = self

with sparing_imports():
    sys.modules.update({f"library.part_{n}": sys for n in range(MANY_MODULES)})
    gc.collect(0)
    assert gc.get_freeze_count()
    garbage = weakref.ref(Loop())
    gc.collect(0)
    assert garbage() is None
assert not gc.callbacks
"""


def test_imports_are_spared_and_later_garbage_is_collected():
    subprocess.run([sys.executable, "-c", CODE], check=True)
