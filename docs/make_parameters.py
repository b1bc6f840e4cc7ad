"""Prints parameters.md from the definitions. Run it with `make parameters`."""

import json

from gnss_inertial_init import Config
from gnss_inertial_init.parameters import Parameter

INTRODUCTION = """\
# Parameters

<!-- Made by `make parameters` from gnss_inertial_init/config.py. -->

The node, the commands and the library share these. The defaults suit most vehicles; begin with
`gnss.lever_arm` and `imu.mounting_rpy_deg`.

| Where | From a file | One value |
|---|---|---|
| `ros2 launch` | `params_file:=my.yaml` | |
| the node | `--ros-args --params-file my.yaml` | `--ros-args -p gnss.sigma:=2` |
| `replay`, `node` | `--params my.yaml`, or a preset: `--params paper` | `--set gnss.sigma=2` |
| Python | `Config.from_file("my.yaml")` | `Config().with_values({"gnss.sigma": 2})` |

```yaml
/**:
  ros__parameters:
    gnss:
      lever_arm: [-0.1, 0, 0.2]
```

A misspelt name or a value out of range is refused at start, by name, with exit status 2. Names that
are [for other nodes](integration.md#in-your-own-launch-file) are listed and ignored. `1` may
stand for `1.0`, in a list too, and `1e-3` is a number. The node's parameters are read-only while
it runs. In `node`, `--params` and `--set` win over ROS's arguments. The presets are in
[config/](../config)."""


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
            print(f"\n## {group}\n\n| Name | Default | Unit | Range | Meaning |\n{'|---' * 5}|")
        print(row(name, parameter))


if __name__ == "__main__":
    main()
