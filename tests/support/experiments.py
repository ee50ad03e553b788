"""Small experiments, and a user's stages to put in them."""

from textwrap import dedent

SCENARIO = '[[scenario]]\nname = "tiny"\nnodes = 6\nlinks = 8\nrequests = 30\n'

STAGES = """
import os
import time


class BySize:
    def __init__(self, largest_first=False):
        self.largest_first = largest_first

    def run(self, search):
        from ordering import size

        routing = search.empty_routing()
        for request in sorted(search.requests, key=size, reverse=self.largest_first):
            routing.add(request)
        search.offer(routing)


def in_file_order(search):
    print("a stage may print")
    routing = search.empty_routing()
    for request in search.requests:
        routing.add(request)
    search.offer(routing)


def stops_short(search):
    routing = search.empty_routing()
    request = search.requests[0]
    link = next(link for link in search.links if request.source in (link.source, link.target))
    routing.place(request, down=[link.id, link.id])
    search.offer(routing)


def crashes(search):
    if search.seed == 0:
        os._exit(7)


def hangs(search):
    time.sleep(600)


not_a_stage = 3
"""


def write_experiment(folder, text):
    """The experiment's path. The module ``mine`` lies beside it, and imports its neighbour ``ordering``."""
    folder.mkdir(exist_ok=True)
    (folder / "mine.py").write_text(STAGES)
    (folder / "ordering.py").write_text("def size(request):\n    return request.down\n")
    path = folder / "trial.toml"
    path.write_text(dedent(text))
    return path


def without_times(runs):
    return [{key: value for key, value in run.items() if key != "seconds"} for run in runs]
