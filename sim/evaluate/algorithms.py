"""From the name or the ``[[algorithm]]`` table of an algorithm to its stages and its policy."""

from dataclasses import replace
from pathlib import Path

from portfolio.formats.policy import load_policy
from portfolio.formats.shipped import shipped_files
from portfolio.model.checks.faults import did_you_mean, quoted
from portfolio.model.errors import InputError
from portfolio.model.policy import Policy, StageSpec
from portfolio.model.stage_options import STAGE_OPTIONS
from sim.evaluate.experiment import Algorithm
from sim.evaluate.keys import LIMIT_KEYS, Values, subset
from sim.evaluate.user_stage import UserStage, find_user_stage, installed_stages


def make_algorithm(table: Values, folder: Path, defined: tuple[str, ...] = ()) -> Algorithm:
    """Without ``stages`` or ``policy``, the name is itself a policy, or stages joined by ``+``.

    Files and modules are looked for in ``folder``, and then in the working folder. ``defined`` are
    the experiment's own names, to suggest for a misspelt one.
    """
    name, options = table["name"], table.get("options", {})
    if "stages" not in table and "policy" not in table:
        is_policy = name not in STAGE_OPTIONS and (name in shipped_files("policy") or name.endswith(".toml"))
        table = table | (
            {"policy": name} if is_policy else {"stages": [word.strip() for word in name.split("+")]}
        )
    policy = _policy(table["policy"], folder) if "policy" in table else Policy()
    stages = tuple(_stage(stage, folder, options, defined) for stage in table.get("stages", policy.stages))
    if options and not any(isinstance(stage, UserStage) for stage in stages):
        raise InputError(
            "options: these are for a stage of your own. Write a built-in one's as "
            'stages = [{ name = "retry", rounds = 4 }].'
        )
    return Algorithm(name, stages, replace(policy, **subset(table, LIMIT_KEYS)))


def _policy(name: str, folder: Path) -> Policy:
    return load_policy(folder / name if (folder / name).is_file() else name)


def _stage(
    given: str | StageSpec, folder: Path, options: Values, defined: tuple[str, ...]
) -> StageSpec | UserStage:
    if isinstance(given, StageSpec):
        return given
    if given.casefold() in STAGE_OPTIONS:
        return StageSpec(given)
    if stage := find_user_stage(given, [folder, Path()], options):
        return stage
    known = list(dict.fromkeys([*defined, *STAGE_OPTIONS, *shipped_files("policy"), *installed_stages()]))
    known = [name for name in known if name != given]
    way_out = did_you_mean(given, known) or f'Use {", ".join(known)}, a policy file, or "module:Class".'
    raise InputError(f"unknown algorithm {quoted(given)}. {way_out}")
