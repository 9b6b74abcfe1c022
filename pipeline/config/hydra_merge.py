"""Hydra's part: files that build on each other, shorthands, and keys that refer to other keys."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from functools import lru_cache
from pathlib import Path
from threading import Lock
from traceback import walk_tb
from typing import Any

import hydra
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.sources_registry import SourcesRegistry
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException
from hydra.plugins.config_source import ConfigLoadError, ConfigResult
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import GrammarParseError, OmegaConfBaseException
from yaml import YAMLError

from models.parameters import InputError, refusal
from pipeline import studies
from pipeline.config.arguments import Arguments, value_of
from pipeline.config.as_typed import escaped, unexpanded
from pipeline.config.choices import (
    Merged,
    cluster_defaults,
    named_files,
    rates_defaults,
    run_defaults,
    study_defaults,
)
from pipeline.config.job import models_of
from pipeline.config.settings import CLUSTERS
from pipeline.config.suggest import check_name
from pipeline.config.sweep_file import CHOICES, flat, one_name
from pipeline.config.unknown import takes_borrowers, usable_models
from pipeline.config.yaml_file import read_yaml, text_of
from pipeline.installation import ROOT
from pipeline.study import Study

# The parts of Hydra's own config that only its launcher reads. Loading them takes time.
_UNUSED = ("output", "launcher", "sweeper", "help", "hydra_help", "hydra_logging", "job_logging")
_AS_TYPED = (
    ". ${KEY} stands for a key's value, unless a file of that name is there. \\${ is plain text."
)
_hydra_in_use = Lock()


class YamlFiles(FileConfigSource):
    @staticmethod
    def scheme() -> str:
        return "reficube"

    def load_config(self, config_path: str) -> ConfigResult:
        file = Path(self.path, self._normalize_file_name(config_path))
        if not file.is_file():
            raise ConfigLoadError(f"Config not found: {file}")
        header = self._get_header_dict(text_of(file))
        config = OmegaConf.create(unexpanded(read_yaml(file)))
        return ConfigResult(self.provider, f"{self.scheme()}://{self.path}", config, header)


def merge(
    arguments: Arguments, chosen: dict[str, str], file: Path | None, written: dict[Any, Any]
) -> Merged:
    try:
        return _merge(arguments, chosen, written)
    except (HydraException, OmegaConfBaseException, YAMLError, ValueError, OSError) as error:
        if type(error) in (ValueError, InputError) and not _from_a_parser(error):
            raise
        reason = " ".join(str(error).split("Config search path")[0].split())
        hint = _AS_TYPED * ("nterpolation" in reason or isinstance(error, GrammarParseError))
        raise InputError(f"Cannot read {file or 'the overrides'}: {reason}{hint}") from None
    except RecursionError:
        raise InputError(
            f"{file or 'A config file'} includes itself through its defaults, or nests too deep. "
            "A file of yours hides a shipped one of the same name, so it cannot build on that: "
            "rename it."
        ) from None


def _from_a_parser(error: Exception) -> bool:
    """These libraries refuse some input with a plain `ValueError`."""
    *_, (frame, _) = walk_tb(error.__traceback__)
    return frame.f_globals["__name__"].partition(".")[0] in ("hydra", "omegaconf", "yaml")


def _merge(arguments: Arguments, chosen: dict[str, str], written: dict[Any, Any]) -> Merged:
    # A study's keys are known once it is imported, and a sweep file may choose another study than
    # the one expected. Composing again in that case spares every run the import of all studies.
    name = chosen.get("study", studies.DEFAULT)
    check_name("study", name, studies.STUDIES)
    config, choices = _hydra_compose(name, chosen, arguments.config_dir)
    if choices["study"] != name:
        name = one_name("study", choices["study"])
        check_name("study", name, studies.STUDIES)
        config, choices = _hydra_compose(name, chosen, arguments.config_dir)
    rates, cluster = one_name("rates", choices["rates"]), choices["cluster"]
    if rates not in models_of(studies.load(name)):
        check_name("rates", rates, usable_models(name), f" to study={name}")
    if cluster != "unchosen":
        check_name("cluster", one_name("cluster", cluster), CLUSTERS)

    _nest(config, written)
    for key, text in arguments.overrides.items():
        if key not in CHOICES:
            is_group = "." not in key and key not in ("scenarios", "dry_run")
            value = text if is_group else value_of(key, text)  # a group takes no value
            if key == "scenarios" and isinstance(value, str) and value.startswith("{"):
                value = value_of(key, value)  # it was in single quotes, which cmd.exe leaves
            _set(config, key, unexpanded(value))
    if choices["borrowers"] is not None:
        own = {*arguments.overrides, *dict(flat(written))}
        _fit_in(one_name("borrowers", choices["borrowers"]), config, own, name, arguments)
    values: Any = OmegaConf.to_container(config, resolve=True)
    return Merged(name, rates, None if cluster == "unchosen" else cluster, values)


def _fit_in(
    borrowers: str, config: DictConfig, own: set[str], study: str, arguments: Arguments
) -> None:
    """Check a shorthand. Its PSA speed gives way to a turnover among the job's `own` keys."""
    check_name("+borrowers", borrowers, named_files("borrowers", arguments.config_dir))
    if not takes_borrowers(study):
        raise refusal(f"+borrowers={borrowers}", f"study={study} has no flat rule")
    if "behaviour.psa" in own:
        return
    if "behaviour.turnover" in own:
        config.behaviour.psa = 0
    scenarios = config.get("scenarios")
    for scenario in scenarios.values() if isinstance(scenarios, DictConfig) else ():
        tree: Any = OmegaConf.to_container(scenario) if OmegaConf.is_dict(scenario) else {}
        keys = dict(flat(tree))
        if "behaviour.turnover" in keys and "behaviour.psa" not in keys:
            scenario["behaviour.psa"] = 0


def _nest(config: DictConfig, written: dict[Any, Any]) -> None:
    """Hydra keeps a file's `rates.theta: 2%` beside `rates`, where no override would reach it."""
    own = dict(flat(written))
    for key, value in config.items_ex(resolve=False):
        if isinstance(key, str) and "." in key:
            del config[key]
            if key in written or key not in own:  # a file wins over the one that it builds on
                _set(config, key, value)


def _set(config: DictConfig, key: str, value: Any) -> None:
    group, table = key.partition(".")[0], key.rpartition(".")[0]
    if not isinstance(config.get(group), DictConfig | None):
        config[key] = value  # what stands in the group's place stays, to be refused
        return
    if "." in table and not isinstance(OmegaConf.select(config, table), DictConfig):
        OmegaConf.update(config, table, {}, merge=False)  # book.columns.rate=Zins
    OmegaConf.update(config, key, value, merge=False)


def _hydra_compose(
    name: str, chosen: dict[str, str], config_dir: Path | None
) -> tuple[DictConfig, Any]:
    if config_dir is not None:  # a user may edit those files between two runs
        return _composed(name, studies.load(name), chosen, config_dir)
    config, choices = _shipped(name, studies.load(name), tuple(chosen.items()))
    return deepcopy(config), choices


@lru_cache(maxsize=64)
def _shipped(
    name: str, study: Study, chosen: tuple[tuple[str, str], ...]
) -> tuple[DictConfig, Any]:
    """A script may run many small jobs, and Hydra takes longer than each."""
    return _composed(name, study, dict(chosen), None)


def _composed(
    name: str, study: Study, chosen: dict[str, str], config_dir: Path | None
) -> tuple[DictConfig, Any]:
    folders = [folder.resolve() for folder in (config_dir, ROOT / "conf") if folder]
    with _own_hydra() as store:
        store.store(name, study_defaults(study), group="study", package="_global_")
        for model in models_of(study).values():
            store.store(model.name, rates_defaults(model), group="rates", package="_global_")
        for label in (*CLUSTERS, None):
            store.store(label or "unchosen", cluster_defaults(label), group="cluster")
        # Unknown names are `optional` to Hydra, so that the error can be ours.
        defaults = {"study": name, "rates": study.groups["rates"].name, "cluster": "unchosen"}
        defaults["borrowers"] = None  # after the study's defaults, and before a sweep's keys
        root = {
            "defaults": [
                "_self_",
                *({f"optional {key}": pick} for key, pick in defaults.items()),
                *({f"override hydra/{part}": None} for part in _UNUSED),
            ],
            "hydra": {"searchpath": [escaped(f"{YamlFiles.scheme()}://{f}") for f in folders]},
            **run_defaults(),
        }
        store.store("reficube", root)
        # A sweep's keys are the job's, whether or not Hydra finds `# @package _global_` in it.
        picks = [
            f"{'+sweep@_global_' if key == 'sweep' else key}={json.dumps(pick, ensure_ascii=False)}"
            for key, pick in chosen.items()
        ]
        config = hydra.compose("reficube", picks, return_hydra_config=True)
    choices = dict(config.hydra.runtime.choices)
    OmegaConf.set_struct(config, False)
    del config["hydra"]
    return config, choices


@contextmanager
def _own_hydra() -> Iterator[ConfigStore]:
    """Hydra keeps global state, and the caller may be a Hydra application too."""
    store, state = ConfigStore.instance(), GlobalHydra.instance()
    with _hydra_in_use:
        theirs = store.repo, state.hydra
        state.clear()
        try:
            with hydra.initialize(None, "reficube", version_base="1.3"):
                SourcesRegistry.instance().register(YamlFiles)
                theirs = dict(store.repo), theirs[1]
                own = ("hydra", "_dummy_empty_config_.yaml")
                store.repo = {key: node for key, node in store.repo.items() if key in own}
                yield store
        finally:
            store.repo, GlobalHydra.instance().hydra = theirs
