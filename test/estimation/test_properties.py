"""What must hold for any stream of messages."""

import math
from dataclasses import astuple, replace

import numpy as np
from flying import START_NS, flight, moved
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from gnss_inertial_init import Config, Fix, ImuSample, Initializer
from gnss_inertial_init.estimation.intake.fix_intake import MAX_PENDING

QUICK = settings(
    derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
numbers = st.floats() | st.floats(-20, 20) | st.sampled_from([0.0, 9.8, 1e-300])
vectors = st.tuples(numbers, numbers, numbers)
stamps = st.integers(0, 2**63 - 1) | st.integers(START_NS, START_NS + 3 * 10**9) | st.just(0)
arrivals = st.none() | stamps
samples = st.builds(ImuSample, stamps, vectors, vectors, arrivals)
fixes = st.builds(
    Fix, stamps, numbers, numbers, numbers, st.none() | vectors, st.integers(-3, 3), arrivals
)


def with_fields(kind, **fields):
    return lambda each: [replace(each, **fields) if isinstance(each, kind) else each]


def shifted(kind, step):
    return lambda m: [replace(m, stamp_ns=m.stamp_ns + step) if isinstance(m, kind) else m]


def jumped(step):
    return lambda each: [moved(each, step) if isinstance(each, Fix) else each]


kinds = st.sampled_from([Fix, ImuSample, (Fix, ImuSample)])
faults = st.one_of(
    st.builds(with_fields, st.just(ImuSample), angular_velocity=vectors),
    st.builds(with_fields, st.just(ImuSample), acceleration=vectors),
    st.builds(with_fields, st.just(Fix), latitude=numbers),
    st.builds(with_fields, st.just(Fix), altitude=numbers),
    st.builds(with_fields, st.just(Fix), sigma_enu=vectors),
    st.builds(with_fields, kinds, stamp_ns=stamps),
    st.builds(shifted, kinds, st.integers(-(10**10), 10**10) | st.integers(-(10**9), 10**9)),
    st.builds(jumped, st.tuples(*[st.floats(-1e4, 1e4)] * 3)),
    kinds.map(lambda kind: lambda each: [] if isinstance(each, kind) else [each]),
    st.just(lambda each: [each, each]),
    (samples | fixes).map(lambda extra: lambda each: [each, extra]),
)


def feed(stream, config=None):
    """Checks the invariants all along. Returns the count of estimates, and the most epochs."""
    core, stamp, resets, seen, epochs = Initializer(config), -1, 0, 0, 0
    for count, message in enumerate(stream):
        if not core.add(message) and count % 7:
            continue
        status, estimate = core.status, core.estimate
        epochs = max(epochs, status.epochs)
        assert status.reason
        assert all(math.isfinite(each) for each in astuple(status) if isinstance(each, float))
        assert (estimate is not None) == status.initialized
        assert len(core._fixes.pending) <= MAX_PENDING
        if smoother := core._attempt.smoother:
            assert len(smoother.graph.epochs) <= core.config.method.window
        if status.resets != resets:
            stamp, resets = -1, status.resets
        if estimate:
            assert estimate.stamp_ns >= stamp
            stamp, seen = estimate.stamp_ns, seen + 1
            assert all(np.isfinite(each).all() for each in astuple(estimate)[1:])
            for covariance in (estimate.covariance, estimate.twist_covariance):
                assert (covariance == covariance.T).all()
                spread = np.linalg.eigvalsh(covariance)
                assert spread[0] >= -1e-12 * spread[-1]
    return seen, epochs


SOUND = list(flight("sideways", 9, imu_rate=50.0).measurements())


def test_the_undisturbed_flight_gives_estimates_to_check():
    assert feed(SOUND)[0] > 30


@settings(QUICK, max_examples=150)
@given(st.lists(samples | fixes, max_size=60))
def test_arbitrary_messages_keep_the_invariants(stream):
    feed(stream)


def unrelated(seed, gyro, accel, scatter):
    """Messages at the times of the sound flight, whose values are independent noise."""
    rng, place = np.random.default_rng(seed), next(m for m in SOUND if isinstance(m, Fix))
    for each in SOUND:
        if isinstance(each, Fix):
            yield moved(replace(place, stamp_ns=each.stamp_ns), rng.normal(0, scatter, 3))
        else:
            rate, force = rng.normal(0, gyro, 3), rng.normal((0, 0, 9.81), accel)
            yield ImuSample(each.stamp_ns, tuple(rate.tolist()), tuple(force.tolist()))


@settings(QUICK, max_examples=12)
@given(st.integers(0, 999), st.floats(0.001, 0.5), st.floats(0.01, 4), st.floats(0.01, 2))
def test_arbitrary_messages_never_initialize(seed, gyro, accel, scatter):
    estimates, epochs = feed(unrelated(seed, gyro, accel, scatter))
    assert epochs >= 20  # the estimator did work on them
    assert estimates == 0


def test_without_its_checks_it_would_initialize_on_such_messages():
    unchecked = Config().with_values({"gate.declare_at_trigger": True})
    assert feed(unrelated(0, 0.01, 1.0, 0.5), unchecked)[0] > 0


@settings(QUICK, max_examples=30)
@given(
    st.lists(
        st.tuples(st.integers(0, len(SOUND)), st.sampled_from([1, 12, 60, 300]), faults),
        min_size=1,
        max_size=4,
    ),
    st.booleans(),
)
def test_a_flight_with_any_faults(spans, unchecked):
    stream = SOUND
    for start, length, fault in spans:
        end = start + length
        spoilt = [made for each in stream[start:end] for made in _applied(fault, each)]
        stream = stream[:start] + spoilt + stream[end:]
    feed(stream, Config().with_values({"gate.declare_at_trigger": unchecked}))


def _applied(fault, message):
    sound = not isinstance(message, Fix) or abs(message.latitude) <= 90
    return fault(message) if sound else [message]
