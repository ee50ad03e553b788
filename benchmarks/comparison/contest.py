"""One contender on one topology. A peer runs in its own process, and its answer is checked."""

import multiprocessing
import os
import time
from importlib import import_module
from multiprocessing.connection import Connection

from benchmarks.comparison.arcs import Allocation, faults_of
from benchmarks.comparison.loop import Loop
from benchmarks.comparison.model import TextbookModel, most_variables
from benchmarks.comparison.records import Score
from benchmarks.comparison.solvers import MODULES, SOLVERS, Terms
from portfolio.model.topology import Objective, Topology

PEERS = ("NetworkX", *SOLVERS)
_VARIABLES_A_SECOND = 110_000  # about as fast as a model is built and loaded
_PATIENCE = 2  # times the limit: a peer that has not answered by then is killed
_LOOP_TIME = 1.8  # times the limit: the loop may be as late as a solver, and then stops by itself
_START_UP = 120  # seconds for a peer's imports, which are not counted


def run_ours(topology: Topology, objective: Objective, terms: Terms) -> Score:
    from portfolio import allocate  # the peers' processes do without the compiler

    result = allocate(
        topology, objective=objective, time_limit=terms.seconds, threads=terms.cores, seed=terms.seed
    )
    history = {milestone.value: milestone.seconds for milestone in reversed(result.history)}
    steps = sorted((round(seconds, 4), value) for value, seconds in history.items())
    return Score(result.value, result.bound, result.seconds, result.status, steps)


def run_peer(peer: str, topology: Topology, objective: Objective, terms: Terms) -> Score:
    """A solver gets the whole limit after its model is loaded, and may answer late."""
    if peer in SOLVERS and most_variables(topology) > _VARIABLES_A_SECOND * terms.seconds:
        return Score(status="too large")
    context = multiprocessing.get_context("spawn")
    answers, sender = context.Pipe(duplex=False)
    process = context.Process(target=_serve, args=(sender, peer, topology, objective, terms), daemon=True)
    process.start()
    sender.close()
    try:
        if not answers.poll(_START_UP) or answers.recv() != "ready":
            raise SystemExit(f"{peer} does not load. Install the extra: pip install -e '.[benchmark]'")
        if not answers.poll(_PATIENCE * terms.seconds):
            return Score(status="killed")
        allocation, seconds, history = answers.recv()
    except EOFError:
        return Score(status="crashed")
    finally:
        process.kill()
        process.join()
    if allocation is None or faults_of(topology, allocation):
        return Score(seconds=seconds, status="nothing found" if allocation is None else "invalid")
    value = sum(topology.request_by_id[name].worth(objective) for name in allocation)
    return Score(value, None, seconds, "feasible", [*history, (round(seconds, 4), value)])


def _serve(sender: Connection, peer: str, topology: Topology, objective: Objective, terms: Terms) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # solvers print to the C stdout
    try:
        import_module(MODULES.get(peer, "networkx"))
    except ImportError:
        sender.send("missing")
        return
    sender.send("ready")
    began, history = time.monotonic(), []
    allocation: Allocation | None = None
    if peer in SOLVERS:
        model = TextbookModel(topology, objective)
        run = SOLVERS[peer](model.program, terms)
        values = run(lambda value: history.append((round(time.monotonic() - began, 4), round(value))))
        allocation = None if values is None else model.allocation(values)
    else:
        allocation = Loop(topology).allocate(_LOOP_TIME * terms.seconds)
    sender.send((allocation, time.monotonic() - began, history))
