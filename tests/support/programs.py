"""Integer programs of topologies."""

from portfolio.engine.network import Network
from portfolio.engine.problem import Problem
from portfolio.stages.mip.node_arc import NodeArcModel


def model_of(topology, objective="count", **options):
    problem = Problem.build(Network(topology.nodes, topology.links), topology.requests, objective)
    model = NodeArcModel(problem, problem.wanted.tolist(), problem.graph.capacity, **options)
    model.limit_loads()
    return model
