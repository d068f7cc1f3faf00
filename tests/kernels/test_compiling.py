from rnnmem.kernels.compiling import kernel


def test_a_kernel_that_cannot_be_cached_still_runs():
    # A function without a file has nowhere to be cached, like one in a read-only installation.
    double = kernel(eval("lambda x: 2 * x"))
    assert double(21) == 42
