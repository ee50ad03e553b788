"""A replay's state as JSON data, and back."""

from collections import deque
from functools import cache
from typing import Any, get_args, get_origin

from cattrs import Converter
from cattrs.strategies import configure_union_passthrough

from portfolio.formats.parts import LINK, REQUEST
from portfolio.model.topology import Link, Request
from sim.replay.state import State


def state_to_data(state: State) -> Any:
    return _converter().unstructure(state)


def state_from_data(data: Any) -> State:
    return _converter().structure(data, State)


@cache
def _converter() -> Converter:
    """Dictionaries become lists of pairs, which keeps their order and lets their keys be of any type."""
    converter = Converter(unstruct_collection_overrides={frozenset: sorted, deque: list})
    configure_union_passthrough(str | int | float | None, converter, accept_ints_as_floats=False)
    for record, table in ((Link, LINK), (Request, REQUEST)):
        converter.register_unstructure_hook(record, table.dump)
        converter.register_structure_hook(record, lambda row, _, table=table: table.parse(row))

    def is_dict(kind: Any) -> bool:
        return get_origin(kind) is dict

    def to_pairs(kind: Any) -> Any:
        key, value = map(converter.get_unstructure_hook, get_args(kind))
        return lambda mapping: [(key(item[0]), value(item[1])) for item in mapping.items()]

    def from_pairs(pairs: list[Any], kind: Any) -> dict[Any, Any]:
        key, value = get_args(kind)
        return {converter.structure(pair[0], key): converter.structure(pair[1], value) for pair in pairs}

    converter.register_unstructure_hook_factory(is_dict, to_pairs)
    converter.register_structure_hook_func(is_dict, from_pairs)
    converter.register_structure_hook(type(None), lambda value, _: None)
    return converter
