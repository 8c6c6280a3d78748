"""The shell commands that reproduce a calibration."""

import json
import shlex
from collections.abc import Mapping
from typing import Any

import search_spaces
from calibrate.plan import Plan
from calibrate.settings import Settings
from calibrate.storage.folder import recorded_settings

_CONFIG, _SPACE = "wavefit-settings.toml", "wavefit-space.toml"
# Stated even at their defaults, which a later release may change.
_ALWAYS = ("model", "space", "strategy", "trials", "seed", "start", "end")
_FLAGS = (*_ALWAYS, "data", "objective", "replicates", "scale", "fit_until")


def reproduction(plan: Plan) -> str:
    """What has no flag goes into files that the commands write first, so the report alone is enough."""
    settings, files = _chosen(plan), {}
    if not _is_preset(plan):
        settings["space"] = _SPACE
        files[_SPACE] = {"parameters": plan.space_document["parameters"]}
    flags = {key: settings.pop(key) for key in _FLAGS if key in settings and _command_can(plan)}
    if settings:
        files[_CONFIG], flags["config"] = settings, _CONFIG
    command = _wavefit(plan.name, flags) if _command_can(plan) else _python(plan.name)
    return "\n".join([*(_writing(name, content) for name, content in files.items()), command])


def _chosen(plan: Plan) -> dict[str, Any]:
    own = plan.model_class.defaults
    implied = Settings.read({}).model_dump(mode="json")
    implied |= {"objective": own.objective, "smoothing_days": own.smoothing_days}
    if not any(model.stochastic for model in plan.models):
        implied |= {"replicates": 1, "final_replicates": 1}
    return {
        key: value
        for key, value in recorded_settings(plan).items()
        if key in _ALWAYS or value != implied[key]
    }


def _is_preset(plan: Plan) -> bool:
    name = str(plan.settings.space)
    return name in search_spaces.preset_names() and search_spaces.preset(name) == plan.space_document


def _command_can(plan: Plan) -> bool:
    """The command fits places apart unless they share a searched parameter. The API can join them."""
    shared = {parameter.name for parameter in plan.models[0].parameters if parameter.shared}
    return len(plan.countries) == 1 or not shared.isdisjoint(plan.problem.space.names)


def _wavefit(country: str, flags: Mapping[str, Any]) -> str:
    lines = [shlex.join(["wavefit", "calibrate", country])]
    for key, given in flags.items():
        for value in given if isinstance(given, list) else [given]:
            words = shlex.join([f"--{key.replace('_', '-')}", str(value)])
            if len(lines[-1]) + len(words) < 80:
                lines[-1] += f" {words}"
            else:
                lines.append(f"  {words}")
    return " \\\n".join(lines)


def _python(country: str) -> str:
    code = f"from calibrate import calibrate; calibrate({_toml(country)}, config={_toml(_CONFIG)})"
    return shlex.join(["python", "-c", code])


def _writing(name: str, content: Mapping[str, Any]) -> str:
    # The quoted marker keeps the shell from expanding anything, and no line of TOML can equal it.
    plain = {key: value for key, value in content.items() if not isinstance(value, Mapping)}
    lines = _entries({"format": 1, **plain})
    for key in (key for key in content if key not in plain):
        lines += [f"[{key}]", *_entries(content[key])]
    return "\n".join([f"cat > {name} <<'END'", *lines, "END"])


def _entries(table: Mapping[str, Any]) -> list[str]:
    return [
        f"{key if key.isascii() and key.isidentifier() else _toml(key)} = {_toml(value)}"
        for key, value in table.items()
        if value is not None
    ]


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_entries(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)
