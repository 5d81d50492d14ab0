"""Reads, merges and checks the workflow's configuration, and narrows it to one scale."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from quipucut.bench.inputs.git import with_folder
from quipucut.errors import InputError
from quipucut.runtime.units import parse_bytes
from quipucut.text.files import read_text

VERSION = 1
INHERITED = ("timeout", "check_timeout", "race_floor", "shots", "skip", "remeasure_changed")
"""Keys of the top level that an experiment may set for itself."""
SHARED = ("checkers", "threads", "side_by_side", "memory", "known_faults")
"""Keys of the top level that hold for every experiment."""


class _Loader(yaml.SafeLoader):
    """PyYAML keeps the last of two equal keys, which would drop an entry unnoticed."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"the key {key.value!r} is given twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)

    def construct_number(self, node: yaml.ScalarNode) -> float | str:
        """NaN and infinity pass a schema's bounds, so they stay text, which it refuses."""
        number = self.construct_yaml_float(node)
        return number if math.isfinite(number) else str(node.value)


_Loader.add_constructor("tag:yaml.org,2002:float", _Loader.construct_number)
# YAML 1.1 reads 1e-3 as text.
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"^[-+]?\d+(\.\d*)?[eE][-+]?\d+$"), list("-+0123456789")
)


def read_yaml(path: Path) -> dict[str, Any]:
    try:
        content = yaml.load(read_text(path), _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: {error.problem}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}: {error}") from None
    if not isinstance(content, dict | None):
        raise InputError(f"{path} must hold keys and values, such as `timeout: 60`")
    return content or {}


def _merged(base: Any, extra: Any) -> Any:
    if not (isinstance(base, Mapping) and isinstance(extra, Mapping)):
        return extra
    return {**base, **{key: _merged(base.get(key), value) for key, value in extra.items()}}


def _scalars(value: Any) -> Any:
    """Snakemake leaves `false`, and every nested number, of `--config` as text."""
    if isinstance(value, Mapping):
        return {key: _scalars(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_scalars(item) for item in value]
    if isinstance(value, str) and value.lower() in ("true", "false"):
        return value.lower() == "true"
    if isinstance(value, str) and value.replace(".", "", 1).isdecimal():
        return float(value) if "." in value else int(value)
    return value


def _validate(config: dict[str, Any], schema: dict[str, Any], source: str | Path) -> None:
    validator = jsonschema.Draft202012Validator(schema)
    if error := jsonschema.exceptions.best_match(validator.iter_errors(config)):
        where = ".".join(map(str, error.absolute_path)) or "the top level"
        raise InputError(f"{source}: at {where}: {error.message}")


def _at_scale(entry: Mapping[str, Any], smoke: bool) -> dict[str, Any]:
    own = {key: value for key, value in entry.items() if key != "smoke"}
    return own | (entry.get("smoke") or {}) if smoke else own


def _workload(name: str, entry: dict[str, Any], smoke: bool, where: str) -> dict[str, Any]:
    workload = with_folder(_at_scale(entry, smoke), f"{where}.workloads.{name}")
    if "folder" in workload and (clash := sorted({"family", "grid", "seeds"} & set(workload))):
        raise InputError(f"{where}.workloads.{name} has both a folder and {', '.join(clash)}")
    if smoke and not isinstance(entry.get("smoke"), dict):
        workload["limit"] = min(workload.get("limit", 2), 2)
    return workload


def _experiment(name: str, config: dict[str, Any], smoke: bool, named: list[str]) -> dict[str, Any]:
    """Everything that one experiment's measurements depend on. `named` workloads always stay."""
    where = f"experiments.{name}"
    entry = {key: config[key] for key in INHERITED} | _at_scale(config["experiments"][name], smoke)
    for key in ("workloads", "queries"):
        if not entry.get(key):
            raise InputError(f"{where} has no {key}")
    used = [simulator for names in entry["queries"].values() for simulator in names]
    if isinstance(entry.setdefault("races", []), list):
        entry["races"] = dict.fromkeys(entry["queries"], entry["races"])
    racing = [one for races in entry["races"].values() for race in races for one in race]
    for simulator in [*used, *racing, *entry.get("timeouts", {}), *config["checkers"]]:
        if "adapter" not in config["simulators"].get(simulator, {}):
            known = ", ".join(config["simulators"])
            raise InputError(f"{where}: unknown simulator {simulator!r}; choose from {known}")
    return (
        {"title": name, "priority": 10, "timeouts": {}}
        | entry
        | {
            "name": name,
            "workloads": {
                key: _workload(key, workload, smoke, where)
                for key, workload in entry["workloads"].items()
                if key in named or not (smoke and workload.get("smoke") is False)
            },
            "simulators": {key: config["simulators"][key] for key in [*used, *config["checkers"]]},
            **{key: config[key] for key in SHARED},
        }
    )


def _study(name: str, entry: Any, experiments: dict[str, Any], smoke: bool) -> Any:
    """A study's settings. `circuits_of` lends it the generated workloads of some experiments."""
    study = _at_scale(entry, smoke)
    if "workloads" in study:
        study["workloads"] = {
            key: with_folder(workload, f"studies.{name}.workloads.{key}")
            for key, workload in study["workloads"].items()
        }
    for lender in study.pop("circuits_of", []):
        if lender not in experiments:
            raise InputError(f"studies.{name}.circuits_of: unknown experiment {lender!r}")
        study["workloads"] = study.get("workloads", {}) | {
            f"{lender}_{key}": {"family": key} | workload
            for key, workload in experiments[lender]["workloads"].items()
            if "folder" not in workload
        }
    return study


def _selection(experiments: dict[str, Any], only: str | list[str]) -> dict[str, list[str]]:
    """By experiment, the workloads that `only` names: none if it names the whole experiment."""
    wanted: dict[str, list[str]] = {}
    pieces = only.replace(",", " ").split() if isinstance(only, str) else only
    for piece in pieces:
        name, slash, workload = piece.partition("/")
        if name not in experiments:
            raise InputError(
                f"only: {piece!r} is neither an experiment nor its workload, such as corpus/syk"
            )
        if slash and workload not in (known := experiments[name].get("workloads", {})):
            raise InputError(f"only: {piece!r} names no workload; {name} has {', '.join(known)}")
        wanted.setdefault(name, []).extend([workload] * (name not in pieces))
    return wanted


def _narrowed(experiment: dict[str, Any], kept: list[str]) -> dict[str, Any]:
    """The experiment with these workloads, and the rest listed as left out."""
    workloads = experiment["workloads"]
    if not kept or not (left_out := [key for key in workloads if key not in kept]):
        return experiment
    own = {key: workload for key, workload in workloads.items() if key in kept}
    return experiment | {"workloads": own, "left_out": left_out}


def load_config(folder: str | Path, overrides: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """config.yaml, experiments/*.yaml, local.yaml and `overrides`, each over those before it."""
    folder = Path(folder)
    schema = read_yaml(folder / "config.schema.yaml")
    paths = [folder / "config.yaml", *sorted(folder.glob("experiments/*.y*ml"))]
    layers: list[tuple[str | Path, dict[str, Any]]] = [
        (path, read_yaml(path)) for path in [*paths, *folder.glob("local.yaml")]
    ]
    given = _scalars(overrides or {})
    config: dict[str, Any] = {"experiments": {}, "studies": {}, "known_faults": []}
    config["side_by_side"] = 1
    for source, layer in [*layers, ("the command line's configuration", given)]:
        if (version := layer.get("version", VERSION)) != VERSION:
            raise InputError(f"{source} has version {version!r}; this harness reads only {VERSION}")
        _validate(layer, schema, source)
        faults = config["known_faults"] + layer.get("known_faults", [])
        config = _merged(config, layer) | {"known_faults": faults}
    if missing := [key for key in (*INHERITED, "scale", "threads", "memory") if key not in config]:
        raise InputError(f"{paths[0]} does not set {', '.join(missing)}")
    smoke = config["scale"] == "smoke"
    config = _at_scale(config, smoke)
    if isinstance(config["memory"], str):
        config["memory"] = parse_bytes(config["memory"])
    # What the command line sets at the top level holds for every experiment.
    forced = {key: given[key] for key in INHERITED if key in given}
    # A limit on the command line holds for every simulator too.
    equal: dict[str, Any] = {"timeouts": {}} if "timeout" in forced else {}
    only = _selection(config["experiments"], config.get("only", []))
    experiments = {
        name: _experiment(name, config, smoke, only.get(name, [])) | forced | equal
        for name in config["experiments"]
    }
    return (
        config
        | forced
        | {
            "only": only,
            "experiments": {
                name: _narrowed(experiment, only.get(name, []))
                for name, experiment in experiments.items()
            },
            "studies": {
                name: _study(name, study, experiments, smoke)
                for name, study in config["studies"].items()
            },
        }
    )
