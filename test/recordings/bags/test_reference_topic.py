import json

import numpy as np
import pytest
from recording_makers import flight, open_bag, split

from gnss_inertial_init.cli.main import main
from gnss_inertial_init.errors import InputError
from gnss_inertial_init.recordings import open_recording


def turned(k):
    return 0.0, 0.0, np.sin(k / 100), np.cos(k / 100)


def write(path, kind="ros1", attitude=turned, variance=0.0):
    imu, fixes = split(flight())
    with open_bag(path, kind) as bag:
        for k, sample in enumerate(imu[:200]):
            bag.imu("/imu", sample, xyzw=attitude(k), variance=variance)
        bag.fix("/fix", fixes[1])
    return path


@pytest.mark.parametrize("kind", ["ros1", "mcap"])
def test_the_imus_orientation_is_the_reference_only_on_request(tmp_path, kind):
    bag = write(tmp_path / "flight.bag", kind)
    plain, scored = open_recording(bag), open_recording(bag, reference_topic="imu")
    assert plain.reference is None
    assert list(scored.measurements()) == list(plain.measurements())
    assert scored.reference.stamps_ns.tolist() == [each.stamp_ns for each in split(plain)[0]]
    assert np.allclose(scored.reference.orientation_xyzw, [turned(k) for k in range(200)])


@pytest.mark.parametrize(
    ("options", "topic", "cause"),
    [
        ({"attitude": lambda k: (0.0,) * 4}, "/imu", "unset"),
        ({"attitude": lambda k: turned(0)}, "/imu", "never changes"),
        ({"variance": -1.0}, "/imu", "unset"),
        ({}, "/fix", "only on /imu"),
    ],
)
def test_a_topic_without_an_orientation_is_refused(tmp_path, options, topic, cause):
    with pytest.raises(InputError, match=cause):
        open_recording(write(tmp_path / "flight.bag", **options), reference_topic=topic)


def test_kittis_orientation_is_in_enu(data, capsys):
    bag = data / "bags/kitti_highway.bag"
    main(["replay", str(bag), "--reference-topic", "/kitti/oxts/imu", "--duration", "1", "--json"])
    assert "/kitti/oxts/imu" in json.loads(capsys.readouterr().out)["input"]["reference"]
    recording = open_recording(bag, reference_topic="/kitti/oxts/imu")
    before, after = split(recording)[1][600:620:19]
    east = (after.longitude - before.longitude) * np.cos(np.radians(before.latitude))
    _, _, z, w = recording.reference.orientation_xyzw[610]
    apart = np.arctan2(after.latitude - before.latitude, east) - 2 * np.arctan2(z, w)
    assert np.cos(apart) > np.cos(np.radians(3))
