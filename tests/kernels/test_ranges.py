import jax
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from moejax.kernels.ranges import VERY_FAR, close_gaps, far_sides, near_extent

SIZE = 16
NEAR = [3, 3.5, 4, 4.25, 4.5, 5]
traced = jax.jit(lambda f, mask: (near_extent(f, mask), close_gaps(f, mask)))


def on_host(f, mask):
    return near_extent(f, mask), close_gaps(f, mask)


def padded(values):
    f = np.full((SIZE, 1), 1e20, np.float32)
    f[: len(values), 0] = values
    return f, np.arange(SIZE) < len(values)


@pytest.fixture(params=[traced, on_host], ids=["traced", "on host"])
def kernel(request):
    return request.param


@pytest.mark.parametrize(
    "far",
    [
        [100],
        [1e10] * 10,  # most rows, but one value
        [-9999, -9999],
        [3e38],
        [1e6, 1e10],
        [1e10, 2e10, 5e10],
        [-9999, 1e10],
    ],
)
def test_far_values_set_no_scale(kernel, far):
    f, mask = padded(NEAR + far)
    (low, high), closed = kernel(f, mask)
    assert (low[0], high[0]) == (3, 5)
    assert closed[:6, 0].tolist() == NEAR
    assert np.ptp(closed[mask]) <= 2 * 2.1 + 1e-5
    f, closed = f[mask], closed[mask]
    np.testing.assert_array_equal(closed < closed.T, f < f.T)


@pytest.mark.parametrize(
    "values",
    [
        [],
        [7],
        [*NEAR, 40],
        [0] * 5 + [1e10],  # no range to measure the gap in
        [0, 1, 100],  # too few to tell
        [0, 1e-9, 1e-8, *NEAR],  # a front's edge
        [*[0] * 13, 0.01, 1],  # a long tail
        2.0 ** np.arange(SIZE),
    ],
)
def test_nothing_changes_where_no_value_is_far(kernel, values):
    f, mask = padded(values)
    (low, high), closed = kernel(f, mask)
    assert (low[0], high[0]) == (f[mask].min(initial=np.inf), f[mask].max(initial=-np.inf))
    np.testing.assert_array_equal(closed, f)


def test_a_distant_piece_of_a_front_keeps_its_shape(kernel):
    f, mask = padded([*NEAR, 1000, 1000.5, 1001.5])
    np.testing.assert_allclose(kernel(f, mask)[1][6:9, 0], [5.2, 5.7, 6.7], rtol=1e-6)


def test_a_published_scale_gives_way_only_to_very_far_values():
    assert near_extent(*padded([*NEAR, 1000]), VERY_FAR)[1] == 1000
    assert near_extent(*padded([*NEAR, 9999]), VERY_FAR)[1] == 5


def test_only_one_value_or_very_far_ones_look_like_penalties():
    f = np.column_stack([[*NEAR, *far] for far in ([90, 90], [90, 91], [-9999, 1e10], [1e6, 2e6])])
    assert far_sides(f).tolist() == [[0] * 4] * 6 + [[1, 0, -1, 1], [1, 0, 1, 1]]


VALUES = st.integers(-9, 9) | st.sampled_from([-(2.0**127), -9999, 1e3, 1e10, 2.0**127])


@example(np.float32([2.0**127, 0, 1] + [1e3] * 13)[:, None], np.ones(SIZE, bool))
@given(arrays(np.float32, (SIZE, 1), elements=VALUES), arrays(bool, SIZE))
def test_the_order_is_kept_and_both_forms_agree(f, mask):
    (low, high), closed = traced(f, mask)
    ends, expected = on_host(f, mask)
    np.testing.assert_array_equal([low, high], ends)
    np.testing.assert_allclose(closed, expected, rtol=1e-5, atol=1e-5)
    assert np.isfinite(closed).all()
    assert (np.diff(expected[mask, 0][np.argsort(f[mask, 0])].astype(float)) >= 0).all()
