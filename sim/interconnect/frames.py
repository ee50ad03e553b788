"""Test frames. Where one must come out is read from the request, never from the allocator's route."""

from collections.abc import Sequence

from portfolio.model.topology import Request
from sim.interconnect.tables import Circuit, Interconnect


def send_frames(interconnect: Interconnect, request: Request, circuits: Sequence[Circuit]) -> tuple[int, int]:
    """Send a frame each way through the circuits of one role. Returns frames sent and slots gone wrong."""
    frames = wrong = 0
    ports = {circuit.route.direction: circuit.number for circuit in circuits}
    controller = _controller(request, circuits)
    for port, size, start, end in (
        (ports.get("down"), request.down, controller, request.target),
        (ports.get("up"), request.up, request.target, controller),
    ):
        if size:
            frames += 1
            wrong += size if port is None else _misdelivered(interconnect, port, size, start, end)
    return frames, wrong


def _controller(request: Request, circuits: Sequence[Circuit]) -> str:
    """The allocator may choose a controller, but only among those listed, and one for both directions."""
    if isinstance(request.source, str):
        return request.source
    ends = [route.nodes[0 if route.direction == "down" else -1] for _, _, route in circuits]
    return next((end for end in ends if end in request.source), request.source[0])


def _misdelivered(interconnect: Interconnect, port: int, size: int, start: str, end: str) -> int:
    """How many slots put in at ``start`` fail to come out of the same port at ``end``, each in its place."""
    wires, no_transit = interconnect.wires, interconnect.no_transit
    inlet = interconnect.tables[start].get(port, {})
    longest = range(len(wires))  # a slot that travels further is going round in circles
    delivered = 0
    for position in range(size):
        node, entry = start, inlet.get(position)
        for travelled in longest:
            if entry is None:
                break
            out_port, slot, _ = entry
            wire = wires[node].get(out_port)
            if wire is None:
                delivered += out_port == port and slot == position and node == end
                break
            head, capacity, reserved, rows = wire
            if not 0 <= slot < capacity or slot in reserved or (travelled and node in no_transit):
                break
            node, entry = head, rows.get(slot)
    return size - delivered
