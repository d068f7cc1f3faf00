import struct

import numpy as np
import pytest
from tensorboard.compat.tensorflow_stub.pywrap_tensorflow import masked_crc32c

from rnnmem.runs.events import checksum


@pytest.mark.parametrize("size", [0, 1, 8, 5000])
def test_checksums_are_tensorboards(size):
    data = np.random.default_rng(size).bytes(size)
    assert checksum(data) == struct.pack("<I", masked_crc32c(data))
