"""What the solver relies on in SciPy's odeint, though SciPy does not promise it."""

import numpy as np
import pytest
from scipy.integrate import odeint

from simulation.solver.odeint_internals import accepted_steps, succeeded


@pytest.mark.parametrize("stiffness", [1, 1e4])
def test_the_steps_can_be_read_from_the_calls(stiffness):
    times, states = [], []

    def change(y, time):
        times.append(time)
        states.append(y[0])
        return stiffness * (np.sin(time) - y) + np.cos(time)

    _, report = odeint(
        change, [0], [0, 20], rtol=1e-8, atol=1e-8, tcrit=[20], mxstep=9999, full_output=True
    )
    kept = accepted_steps(np.array(times), 0, 20)
    assert succeeded(report)
    assert len(kept) + 1 == report["nst"][-1]
    np.testing.assert_allclose(np.array(states)[kept], np.sin(np.array(times)[kept]), atol=1e-5)


def test_a_failure_is_told_from_a_success():
    assert not succeeded(odeint(lambda y, _: y * y, [1], [0, 2], full_output=True)[1])
