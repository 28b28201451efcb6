import numpy as np
import pytest

from support.forecasting import plain_kernel_variance
from volcore.common.errors import InputError
from volcore.series.smoothing import KERNELS, kernel_variance, rescale, smooth_ends, smooth_pieces


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("n", [1, 2, 5, 41, 400])
def test_agrees_with_the_formula(kernel, n):
    eps = np.random.default_rng(n).standard_t(4, n)
    for bandwidth in (0.5, 1, 1.5, 20, 20.3, 250, 399, 1e4):
        expected = plain_kernel_variance(eps, bandwidth, kernel)
        np.testing.assert_allclose(kernel_variance(eps, bandwidth, kernel), expected, rtol=1e-10)


@pytest.mark.parametrize("kernel", KERNELS)
def test_an_outlier_and_a_run_of_zeros_leave_no_rounding_error(kernel):
    eps = np.random.default_rng(1).standard_normal(500)
    eps[50], eps[250:400] = 1e7, 0.0
    variance = kernel_variance(eps, 12.5, kernel)
    np.testing.assert_allclose(variance, plain_kernel_variance(eps, 12.5, kernel), rtol=1e-8)
    assert np.all(rescale(eps, variance)[250:400] == 0)


@pytest.mark.parametrize("kernel", KERNELS)
def test_scale_sign_and_the_direction_of_time_do_not_matter(kernel):
    eps = np.random.default_rng(2).standard_normal(333)
    turned = kernel_variance(-0.01 * eps[::-1], 30.7, kernel)[::-1]
    np.testing.assert_allclose(turned, 1e-4 * kernel_variance(eps, 30.7, kernel), rtol=1e-10)


@pytest.mark.parametrize("kernel", KERNELS)
def test_pieces_do_not_see_each_other(kernel):
    eps = np.random.default_rng(3).standard_normal(300)
    edges, widths = np.array([0, 90, 100, 300]), np.array([9.5, 30.0, 14.0])
    alone = [
        plain_kernel_variance(piece, width, kernel)
        for piece, width in zip(np.split(eps, edges[1:-1]), widths, strict=True)
    ]
    np.testing.assert_allclose(smooth_pieces(eps**2, edges, widths, kernel), np.concatenate(alone))
    np.testing.assert_allclose(smooth_ends(eps**2, edges, widths, kernel), [h[-1] for h in alone])


@pytest.mark.parametrize(
    ("eps", "bandwidth", "kernel", "cause"),
    [
        ([1.0, 2.0], 3, "gausian", "did you mean 'gaussian'"),
        ([1.0, 2.0], 0, "flat", "positive"),
        ([1.0, 2.0], np.nan, "flat", "positive"),
        ([], 3, "flat", "one series"),
    ],
)
def test_bad_input_is_named(eps, bandwidth, kernel, cause):
    with pytest.raises(InputError, match=cause):
        kernel_variance(eps, bandwidth, kernel)
