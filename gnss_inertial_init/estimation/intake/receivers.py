"""Follows one of the receivers in a stream: their errors, delays and antennas differ."""

from __future__ import annotations

from .journal import Journal

DEAD_AFTER = 1_500_000_000  # ns without a usable fix; leaves room for a 1 Hz receiver
MAX_STEP = 1_000_000_000  # ns that one fix can add to that; a clock that is set adds years
MOST_OTHERS = 8  # no vehicle has more receivers, so with more names the driver numbers its fixes


class Receivers:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._followed: str | None = None
        # Each one's last stamp and how long it has been alone: by its own stamps, as clocks differ.
        self._others: dict[str, tuple[int, int]] = {}
        self.ignores_names = False

    def follows(self, name: str, stamp_ns: int, usable: bool) -> bool:
        if len(self._others) > MOST_OTHERS:
            self.ignores_names = True
            self._journal.warn(
                "receiver_names",
                f"fixes come under more than {MOST_OTHERS} names (frame_id): "
                "taking them as one receiver's",
            )
            return True
        if self._followed in (None, name):
            if usable:
                self._followed = name
                self._others.clear()
            return True
        if not usable or self._alone_ns(name, stamp_ns) < DEAD_AFTER:
            self._journal.drop("fix_other_receiver")
            return False
        self._journal.warn(
            "receiver_changed",
            f"receiver {self._followed!r} gives no usable fix: following {name!r} instead",
        )
        self._followed = name
        self._others.clear()
        return True

    def _alone_ns(self, name: str, stamp_ns: int) -> int:
        last_ns, alone_ns = self._others.get(name, (stamp_ns, 0))
        alone_ns += min(max(stamp_ns - last_ns, 0), MAX_STEP)
        self._others[name] = stamp_ns, alone_ns
        return alone_ns
