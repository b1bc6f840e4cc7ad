"""Our arrays of quaternions, against scipy's `Rotation`."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp

from gnss_inertial_init.recordings.common import quaternions

A, B = (Rotation.from_quat(q) for q in np.random.default_rng(0).normal(size=(2, 50, 4)))
VECTORS = np.random.default_rng(1).normal(size=(50, 3))


def assert_same(found, expected):
    assert np.linalg.norm(found, axis=-1) == pytest.approx(1)
    assert np.max((Rotation.from_quat(found).inv() * expected).magnitude()) < 1e-12


def test_the_operations_are_scipys():
    a, b = 1.05 * A.as_quat(), B.as_quat()  # a file's may be a little off unit length
    assert_same(quaternions.multiply(a, b), A * B)
    assert_same(quaternions.multiply(a[0], b), A[0] * B)
    assert_same(quaternions.inverse(a), A.inv())
    assert_same(quaternions.from_euler(*VECTORS.T), Rotation.from_euler("xyz", VECTORS))
    assert_same(quaternions.from_rotation_vectors(VECTORS), Rotation.from_rotvec(VECTORS))
    assert quaternions.rotate(a, VECTORS) == pytest.approx(A.apply(VECTORS))
    assert quaternions.rotation_vectors(a) == pytest.approx(A.as_rotvec())
    halfway = Slerp(np.arange(50), A)(np.arange(49) + 0.3)
    assert_same(quaternions.between(a[:-1], a[1:], 0.3), halfway)
    assert_same(quaternions.between(a, a, 0.3), A)


@pytest.mark.parametrize("unknown", [np.nan, 0.0])
def test_an_unknown_row_stays_unknown_and_spoils_no_other(unknown):
    q = A.as_quat()
    q[1] = unknown
    for found in (
        quaternions.multiply(q, q[0]),
        quaternions.inverse(q),
        quaternions.rotate(q, VECTORS),
        quaternions.rotation_vectors(q),
        quaternions.between(q, B.as_quat(), 0.5),
    ):
        assert np.isnan(found[1]).all() and np.isfinite(np.delete(found, 1, axis=0)).all()
