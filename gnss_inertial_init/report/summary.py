"""A result in a few lines that a pilot can read."""

from __future__ import annotations

import math
import re
import shlex
from collections import defaultdict

import numpy as np

from ..recordings.common import quaternions
from ..recordings.common.recording import AUTOPILOT
from .angles import bearing_deg, level_axis, roll_and_pitch_deg
from .events import plain_words
from .result import Result

MOST_EVENTS, MOST_NOTES = 40, 3
ROWS = (  # label, and the key and form of its error
    ("heading", "heading_deg", "{:.1f} deg"),
    ("attitude", "tilt_deg", "{:.1f} deg"),
    ("velocity", "velocity", "{:.2f} m/s"),
    ("position", "position", "{:.2f} m"),
    ("gyro bias", "gyro_bias", "{:.4f} rad/s"),
    ("accel bias", "accel_bias", "{:.2f} m/s^2"),
    ("fix delay", "", ""),
    ("origin", "", ""),
)
SMOOTHED_ERRORS = (  # key, form and unit
    ("heading_median_deg", ".1f", "deg"),
    ("tilt_median_deg", ".1f", "deg"),
    ("velocity_median", ".2f", "m/s"),
    ("position_median", ".2f", "m"),
)
CAUSES = {  # for those drops whose names do not speak for themselves
    "imu_stray_stamp": "with a stray stamp",
    "no_fix": "without a position",
    "fix_without_imu": "outside the IMU's data",
    "fix_same_stamp": "with a repeated stamp",
    "fix_repeated": "with a repeated position",
    "fix_thinned": "more frequent than needed",
    "fix_off_clock": "on another clock",
    "fix_other_receiver": "from another receiver",
    "heading_without_fix": "with no fix near",
}


def summary(result: Result) -> str:
    source = result["input"]
    lines = [
        f"{source['name']} ({source['format']})",
        f"{source['duration']:.1f} s, {source['imu_samples']} IMU samples, {source['fixes']} fixes"
        + f", {source['headings']} headings" * bool(source["headings"]),
        "",
    ]
    if result["initialized"]:
        lines += [f"Initialized after {result['time_to_initialize']:.1f} s", *_state(result), ""]
        lines += [
            *filter(None, [_afterwards(result), _coasting(result)]),
            *_against_reference(result),
            *verdict_lines(result),
        ]
    else:
        lines.append(f"Not initialized: {result['reason']}")
        if (closest := result.get("closest")) and (closest["heading_sigma_deg"] or 90) < 90:
            lines.append(_closest(closest, result["parameters"]["gate.heading_sigma_deg"]))
    lines += [*_heading_source(result), *_smoothed(result), *_events(result)]
    if dropped := source["dropped"]:
        lines += _not_used(dropped)
    # A warning of a loss or a restart ends with its reason, which the events have given.
    told = tuple(f": {event['reason']}" for event in merged_events(result)[:MOST_EVENTS])
    lines += [f"Warning: {text}" for text in result["warnings"] if not text.endswith(told)]
    return "\n".join(lines).replace("\n\n\n", "\n\n").rstrip()


def merged_events(result: Result) -> list[Result]:
    """A withdrawal that also gave the estimate up is shown as one event."""
    events: list[Result] = []
    for event in result["events"]:
        if events and events[-1] == event | {"event": "withdrawn"}:
            events[-1] = event | {"event": "withdrawn and restarted"}
        else:
            events.append(event)
    return events


def reference_note(source: str) -> str:
    if source != AUTOPILOT:
        return f"The reference is {source}."
    return f"The reference is {source}, not the truth."


def verdict_lines(result: Result) -> list[str]:
    """Its offsets are clockwise, as the summary's headings are."""
    if not (verdict := result.get("heading_verdict")):
        return []
    theirs = "the autopilot's" if result["input"]["reference"] == AUTOPILOT else "the reference's"
    said = {
        "estimate": f"The motion supports our heading, not {theirs}",
        "reference": f"The motion supports {theirs} heading, not ours",
        "neither": f"The motion supports neither our heading nor {theirs}",
        "undecided": f"This flight cannot tell whether our heading or {theirs} is better",
    }[verdict["supports"]]
    if not verdict["seconds"]:
        return [f"{said}.", "No manoeuvre tested them while both were known."]
    ours, other = (
        0.0 - round(verdict[f"{whose}_offset_deg"], 1)  # no minus before a zero
        for whose in ("estimate", "reference")
    )
    return [
        f"{said}.",
        f"Mean offset from the motion over {verdict['seconds']:.0f} s: ours {ours:+.1f} deg,"
        f" {theirs} {other:+.1f} deg, each +/- {verdict['sigma_deg']:.1f}.",
    ]


def _heading_source(result: Result) -> list[str]:
    source, confirmed, lines = result["input"], result["heading_confirmed_time"], []
    if source["heading_sources"] and not source["heading_source"]:
        flags = (f"--heading-source {shlex.quote(name)}" for name in source["heading_sources"])
        lines.append(f"It has a heading that was not used. To use it: {' or '.join(flags)}")
    used = source["heading_source"] or result["parameters"]["heading.initial_deg"] >= 0
    if used and result["initialized"] and not result["heading_confirmed"]:
        lines.append(
            "The heading rests on its source alone: motion never confirmed it."
            if confirmed is None
            else f"The heading rested on its source alone until {confirmed:.1f} s, then on motion."
        )
    elif used and result["initialized"]:
        lines.append("The heading was confirmed by motion from the start.")
    if (offset := result["heading_offset_deg"]) is not None:
        sigma = result["heading_offset_sigma_deg"]
        lines.append(f"The heading source's offset is {offset:.1f} +/- {sigma:.1f} deg.")
    return lines


def _smoothed(result: Result) -> list[str]:
    if not (smoothed := result.get("smoothed")):
        return []
    spans, notes = smoothed["during"], list(dict.fromkeys(smoothed["notes"]))
    lines = ["", "Nothing could be smoothed."]
    if spans:
        covered, whole = sum(end - start for start, end in spans), result["input"]["duration"]
        lines[1] = (
            f"Smoothed {covered:.1f} s of {whole:.1f} s"
            + f", in {len(spans)} stretches" * (len(spans) > 1)
            + f". Heading sigma: median {smoothed['heading_sigma_median_deg']:.1f} deg,"
            f" worst {smoothed['heading_sigma_worst_deg']:.1f} deg."
        )
    if medians := [
        f"{key.partition('_')[0]} {error:{form}} {unit}"
        for key, form, unit in SMOOTHED_ERRORS
        if (error := smoothed.get("errors", {}).get(key)) is not None
    ]:
        lines.append(f"Its median {_error_name(result)}: {', '.join(medians)}.")
    lines += [f"Smoothing was cut short: {note}" for note in notes[:MOST_NOTES]]
    if len(notes) > MOST_NOTES:
        lines.append(f"  and {len(notes) - MOST_NOTES} more, which --json lists")
    return lines


def _error_name(result: Result) -> str:
    return "difference from the autopilot" if result["input"]["reference"] == AUTOPILOT else "error"


def _events(result: Result) -> list[str]:
    events, lines, since = merged_events(result), [], 0.0
    for event in events[:MOST_EVENTS]:
        text = f"{event['event']}: {event['reason']}"
        if event["event"] == "initialized":
            held, since = _held_back(result, since, event["time"]), event["time"]
            text = "initialized" + f"; until then {held}" * bool(held)
        lines.append(f"{event['time']:8.1f} s  {text}")
    end = result["input"]["duration"]
    if len(events) > MOST_EVENTS:
        lines.append(f"  and {len(events) - MOST_EVENTS} more, which --json lists")
    elif not result.get("initialized_at_end") and (held := _held_back(result, since, end)):
        lines.append(f"{end:8.1f} s  the end; until then {held}")
    return ["", "Events", *lines, ""] if lines else []


def _held_back(result: Result, start: float, end: float) -> str:
    seconds: dict[str, float] = defaultdict(float)
    for first, last, check in result["held_back_during"]:
        if start <= first < end:
            seconds[plain_words(check)] += last - first
    parts = [f"{cause} for {length:.1f} s" for cause, length in seconds.items() if length >= 0.05]
    return f"held back by {', '.join(parts)}" if parts else ""


def _state(result: Result) -> list[str]:
    orientation, velocity = np.array(result["orientation_xyzw"]), np.array(result["velocity_enu"])
    axis, errors = level_axis(orientation), result.get("errors", {})
    heading = bearing_deg(quaternions.rotate(orientation, np.eye(3)[axis]))
    of_axis = f" ({'xyz'[axis]} axis)" if axis else ""
    roll, pitch = roll_and_pitch_deg(result["gravity_body"])
    speed, course = math.hypot(*velocity[:2]), bearing_deg(velocity)
    texts = [
        f"{heading:.1f} +/- {result['heading_sigma_deg']:.1f} deg true{of_axis}",
        f"roll {roll:.1f} deg, nose up {pitch:.1f} deg",
        f"{speed:.1f} m/s toward {round(float(course)) % 360:03d} deg, climb {velocity[2]:.1f} m/s",
        "{:.1f} m east, {:.1f} m north, {:.1f} m up".format(*result["position_enu"]),
        "{:.4f}, {:.4f}, {:.4f} rad/s".format(*result["gyro_bias"]),
        "{:.2f}, {:.2f}, {:.2f} m/s^2".format(*result["accel_bias"]),
        f"{result['fix_delay']:.2f} +/- {result['fix_delay_sigma']:.2f} s",
        "{:.7f}, {:.7f}, {:.1f} m".format(*result["origin"]),
    ]
    by_autopilot = result["input"].get("reference") == AUTOPILOT
    apart, lines = "from the autopilot's" if by_autopilot else "off the reference", []
    for (label, key, form), text in zip(ROWS, texts, strict=True):
        error = errors.get(key)
        off = "" if error is None else f"{form.format(abs(error))} {apart}"
        text = re.sub(r"-(?=0\.0+\b)", "", text)  # no minus before a zero
        lines.append(f"  {label:<11}{text:<40} {off}".rstrip())
    return lines


def _closest(closest: Result, allowed: float) -> str:
    sigma = closest["heading_sigma_deg"]
    line = f"The heading sigma was smallest at {closest['time']:.1f} s: {sigma:.1f} deg"
    if sigma > allowed:
        return f"{line}, where {allowed:g} deg is allowed."
    return f"{line}, which is allowed; the status then: {closest['reason']}"


def _not_used(dropped: dict[str, int]) -> list[str]:
    counts: dict[str, list[str]] = {"IMU samples": [], "Fixes": [], "Headings": []}
    sensors = {"imu": "IMU samples", "heading": "Headings"}
    for cause, count in dropped.items():
        words = CAUSES.get(cause, cause.partition("_")[2].replace("_", " "))
        counts[sensors.get(cause.partition("_")[0], "Fixes")].append(f"{count} {words}")
    return [f"{what} not used: {', '.join(parts)}" for what, parts in counts.items() if parts]


def _afterwards(result: Result) -> str:
    spans = result["initialized_during"]
    tracked = sum(end - start for start, end in spans)
    if tracked < 1 and result["initialized_at_end"]:
        return ""
    losses = len(spans) - result["initialized_at_end"]
    line = f"Tracked for {tracked:.1f} s"
    line += f", lost {'once' if losses == 1 else f'{losses} times'}" if losses else ", to the end"
    return f"{line}."


def _coasting(result: Result) -> str:
    if not (spans := result["coasting_during"]):
        return ""
    lengths = [end - start for start, end in spans]
    start, end = spans[lengths.index(max(lengths))]
    when = f"from {start:.1f} to {end:.1f} s"
    if len(spans) > 1:
        when = f"{len(spans)} times, for {sum(lengths):.1f} s in all and longest {when}"
    return (
        f"Coasted on the IMU alone {when}: up to {result['coasting_distance']:.1f} m,"
        f" at a sigma of up to {result['coasting_position_sigma']:.1f} m."
    )


def _against_reference(result: Result) -> list[str]:
    errors, source = result.get("errors", {}), result["input"].get("reference")
    what = _error_name(result)
    lines = []
    for angle in ("heading", "tilt"):
        median, worst, time, sigma = (
            errors.get(f"tracking_{angle}_{key}")
            for key in ("median_deg", "worst_deg", "worst_time", "worst_reference_sigma_deg")
        )
        if median is not None and _afterwards(result):
            lines.append(
                f"{angle.capitalize()} {what} meanwhile: median {median:.1f} deg,"
                f" worst {worst:.1f} deg at {time:.1f} s."
            )
            if sigma is not None:
                lines.append(f"The reference's own heading sigma was then {sigma:.1f} deg.")
    if unaided := [
        f"{name} {errors[key]:.1f} {unit}"
        for name, unit in (("velocity", "m/s"), ("position", "m"))
        if errors.get(key := f"unaided_{name}_worst") is not None
    ]:
        lines.append(f"Worst {what} while fixes were missing: {', '.join(unaided)}.")
    if errors and source:
        lines.append(reference_note(source))
    return lines
