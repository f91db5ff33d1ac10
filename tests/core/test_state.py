"""A state in other programs' stores."""

import jax
import numpy as np
import orbax.checkpoint as ocp
import pytest

import moejax as mj

NSGA2 = mj.algorithms.nsga2(8)


@pytest.mark.parametrize("kind", [mj.Problem, mj.BlackBox])
def test_a_state_goes_on_from_orbax_and_from_numpy(kind, tmp_path):
    problem = kind(lambda x: [x[0], 1 - x[0] + x[1]], [0, 0], [1, 1], n_obj=2)
    state = NSGA2.step(problem, NSGA2.init(problem, jax.random.key(0)))
    other = NSGA2.init(problem, jax.random.key(1))
    with ocp.StandardCheckpointer() as store:
        store.save(tmp_path / "orbax", state.to_arrays())
        store.wait_until_finished()
        restored = other.from_arrays(store.restore(tmp_path / "orbax", other.to_arrays()))
    assert restored == state != other
    assert NSGA2.step(problem, restored) == NSGA2.step(problem, state)

    np.savez(tmp_path / "state.npz", **state.to_arrays())
    with np.load(tmp_path / "state.npz") as arrays:
        assert other.from_arrays(arrays) == state
    with pytest.raises(ValueError, match=r"'generation' is int\d+\[2\] in them"):
        other.from_arrays(state.to_arrays() | {"generation": np.arange(2)})
    with pytest.raises(ValueError, match=r"'memory\..* missing in it"):
        NSGA2.start(problem, jax.random.key(0)).from_arrays(state.to_arrays())
