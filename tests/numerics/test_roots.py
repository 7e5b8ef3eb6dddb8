import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from probfat.numerics.families import NORMAL, log_tail, score_of_log
from probfat.numerics.roots import solve_increasing


@given(st.floats(-200, 35))
def test_tails_and_their_inverse_match_scipy(x):
    assert log_tail(x, NORMAL, False)[0] == pytest.approx(special.log_ndtr(x), rel=1e-10)
    assert score_of_log(special.log_ndtr(x)) == pytest.approx(x, abs=1e-8)


def test_roots_of_flat_and_infinite_functions():
    wanted = np.array([-20.0, 0.3, 4.0, 20.0])
    roots = solve_increasing(lambda x: np.where(x < -1, -np.inf, np.tanh(x - wanted)), -1.0, 10.0)
    assert roots == pytest.approx([-np.inf, 0.3, 4.0, np.inf], abs=1e-7)
