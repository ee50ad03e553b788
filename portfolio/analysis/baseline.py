"""The allocation that an analysis starts from."""

from dataclasses import replace

from portfolio.engine.turn import Listener
from portfolio.formats.atomic import StrPath
from portfolio.formats.policy import load_policy
from portfolio.model.checks.faults import quoted
from portfolio.model.errors import InputError
from portfolio.model.policy import Policy
from portfolio.model.result import Result
from portfolio.model.topology import Topology
from portfolio.solve import allocate
from portfolio.verifier import verify

_FAULTS_SHOWN = 5


def chosen_policy(policy: Policy | StrPath | None, seed: int | None) -> Policy:
    policy = Policy() if policy is None else policy if isinstance(policy, Policy) else load_policy(policy)
    return policy if seed is None else replace(policy, seed=seed)


def baseline(
    topology: Topology, result: Result | None, policy: Policy, seconds: float, on_event: Listener | None
) -> Result:
    """The result given, if it holds for the topology; or else a new one, found within ``seconds``."""
    if not isinstance(topology, Topology):
        raise InputError(f"Give a Topology, not {quoted(topology)}. Use load_topology to read one.")
    if result is None:
        return allocate(topology, policy, time_limit=seconds, on_event=on_event)
    if not isinstance(result, Result):
        raise InputError(f"result must be a Result, not {quoted(result)}. Use load_result to read one.")
    if faults := verify(topology, result):
        advice = (
            "The result does not hold for this topology. To bring it up to date and keep its channels, run: "
            "portfolio allocate TOPO --from RESULT --out NEW_RESULT"
        )
        raise InputError([advice, *faults[:_FAULTS_SHOWN]])
    return result
