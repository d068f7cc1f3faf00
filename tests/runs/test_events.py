import struct

import numpy as np
import pytest
from tensorboard.compat.tensorflow_stub.pywrap_tensorflow import masked_crc32c

from rnnmem.runs.events import BLOCK, checksum


@pytest.mark.parametrize("size", [0, 1, 3, 4, 5, 8, BLOCK - 1, BLOCK, BLOCK + 2, 5 * BLOCK + 77])
def test_checksums_are_tensorboards(size):
    data = np.random.default_rng(size).bytes(size)
    assert checksum(data) == struct.pack("<I", masked_crc32c(data))
