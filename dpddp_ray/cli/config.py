"""A job's config as plain data, with what Hydra cannot fill in: the method's own penalty, and an edition's defaults."""

from copy import deepcopy
from os.path import isfile
from pathlib import Path
from typing import Any, cast

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from dpddp_ray.cli.application import CONF, application
from dpddp_ray.cli.command import Command, key_of
from dpddp_ray.cli.commas import refuse_decimal_commas
from dpddp_ray.cli.editions import method_of_edition_1
from dpddp_ray.cli.mistakes import explained
from dpddp_ray.cli.settings import build_method, check_plain_keys, extend_import_path
from dpddp_ray.errors import InputError

Config = dict[str, Any]


def compose(command: Command) -> Config:
    """The config of a lone run."""
    with application(command) as app:
        return previewed(app.preview(), command)


def previewed(composed: DictConfig, command: Command, *, resolve: bool = True) -> Config:
    """From a config that still has its `hydra` node."""
    if "${hydra:" in str([value for key, value in composed.items_ex(resolve=False) if key != "hydra"]):
        HydraConfig.instance().set_config(deepcopy(composed))  # a slow copy, so only where it is needed
    task = OmegaConf.masked_copy(composed, [str(key) for key in composed if key != "hydra"])
    return as_given(task, command, config_folders(composed.hydra), resolve=resolve)


def as_given(task: DictConfig, command: Command, folders: list[Path], *, resolve: bool = True) -> Config:
    """From the config that Hydra gives to a task."""
    extend_import_path([str(folder) for folder in folders if folder != CONF])
    with explained():
        config = cast(Config, OmegaConf.to_container(task, resolve=resolve, throw_on_missing=resolve))
        if command.config_name and "tracking" not in config:
            raise InputError(f"{command.config_name}: begin this config with `defaults: [config, _self_]`")
        if config.get("models") == {}:
            del config["models"]
        if command.edition == 1 and isinstance(config.get("method"), dict):
            config["method"] = method_of_edition_1(config["method"], _stated_of_method(command))
        if isinstance(penalty := config.get("penalty", {}), dict) and "_target_" not in penalty:
            config["penalty"] = _default_penalty(build_method(config).default_penalty, folders) | penalty
    if resolve:
        check_plain_keys(config)
        for mission in (config.get("mission"), *(config["missions"] or {}).values()):
            _find_maps(mission, command, folders)
            refuse_decimal_commas(mission, command.overrides, (folder for folder in folders if folder != CONF))
    return config


def config_folders(settings: Any) -> list[Path]:
    """Those on Hydra's search path, from its own settings."""
    return [Path(source.path) for source in settings.runtime.config_sources if source.schema == "file"]


def _find_maps(mission: Any, command: Command, folders: list[Path]) -> None:
    """A map that a config names lies beside it. One that is typed, or is not there, lies in the working directory."""
    obstacles = mission.get("obstacles") if isinstance(mission, dict) else None
    own_first = sorted(folders, key=lambda folder: folder == CONF)
    for obstacle in obstacles if isinstance(obstacles, list) else ():
        file = obstacle.get("file") if isinstance(obstacle, dict) else None
        if isinstance(file, str) and not any(file in word for word in command.overrides):
            paths = (folder / group / file for folder in own_first for group in ("mission", ""))
            obstacle["file"] = str(next(filter(isfile, paths), file))


def _stated_of_method(command: Command) -> set[str]:
    """The method's keys that were typed, or that stand in a config of the user's own."""
    files = (Path(folder, "method", f"{command.value('method')}.yaml") for folder in command.config_dirs)
    own = {str(key) for file in files if file.is_file() for key in OmegaConf.load(file)}
    return own | {key_of(word).removeprefix("method.") for word in command.overrides}


def _default_penalty(name: str, folders: list[Path]) -> Config:
    for folder in folders:
        if (path := folder / "penalty" / f"{name}.yaml").is_file():
            return cast(Config, OmegaConf.to_container(OmegaConf.load(path), resolve=True))
    raise InputError(f"penalty: there is no config for the method's default, '{name}'")
