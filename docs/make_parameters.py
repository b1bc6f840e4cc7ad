"""Prints parameters.md from the definitions. Run it with `make parameters`."""

import json

from gnss_inertial_init import Config
from gnss_inertial_init.parameters import Parameter

INTRODUCTION = """\
# Parameters

<!-- Made by `make parameters` from config.py and node_config.py. -->

This page lists every parameter, for anyone who configures the node, the commands or the library.
The defaults suit most vehicles. Begin with `gnss.lever_arm` and `imu.mounting_rpy_deg`, and let
[`calibrate`](calibration.md) find the other values that depend on your sensors.
[Terms and frames](terms.md) defines the words that are used here.

A parameter file looks like this. The presets in [config/](../config) are further examples.

```yaml
/**:
  ros__parameters:
    gnss:
      lever_arm: [-0.1, 0, 0.2]
```

| Where | To use a file | To set one value |
|---|---|---|
| `ros2 launch` | `params_file:=my.yaml` | |
| The node's ROS arguments | `--ros-args --params-file my.yaml` | `--ros-args -p gnss.sigma:=2` |
| The commands | `--params my.yaml`, or a preset: `--params paper` | `--set gnss.sigma=2` |
| Python | `Config.from_file("my.yaml")` | `Config().with_values({"gnss.sigma": 2})` |

- A misspelt name or a value out of range is refused at start-up, with a message that names it and
  exit status 2. Names that are [meant for other nodes](integration.md#in-your-own-launch-file) are
  logged and ignored.
- You may write `1` for `1.0`, also in a list, and `1e-3` is read as a number.
- Parameters cannot be changed while the node runs.
- With `gnss-inertial-init node`, `--params` and `--set` override ROS's own arguments."""

GROUPS = {
    "imu": "The IMU's mounting, units, axes and errors.",
    "gnss": "The antenna's position, and the timing and errors of the fixes.",
    "gate": "When `initialized` turns true, and when it turns false again.",
    "method": "The switches of [the estimator](method.md). You should not need to change them.",
    "output": "What the node publishes.",
    "input": "What the node subscribes to.",
    "heading": "An optional [heading source](integration.md#a-heading-source).",
}


def row(name: str, parameter: Parameter) -> str:
    allowed = ", ".join(f"`{choice}`" for choice in parameter.choices)
    if parameter.limits:
        allowed = "{:g} to {:g}".format(*parameter.limits)
    default = json.dumps(parameter.default).strip('"')
    return f"| `{name}` | `{default}` | {parameter.unit} | {allowed} | {parameter.help} |"


def main() -> None:
    print(INTRODUCTION)
    group = None
    for name, parameter in Config().definitions().items():
        if group != (group := name.split(".")[0]):
            print(f"\n## {group}\n\n{GROUPS[group]}\n")
            print(f"| Name | Default | Unit | Range | Meaning |\n{'|---' * 5}|")
        print(row(name, parameter))


if __name__ == "__main__":
    main()
