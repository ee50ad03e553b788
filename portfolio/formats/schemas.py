"""JSON Schemas of the formats, made from the tables that read them."""

from portfolio.formats.clock import TraceClock
from portfolio.formats.events import EVENTS
from portfolio.model.checks.values import Schema

_DRAFT = "http://json-schema.org/draft-07/schema#"  # the newest that TOML editors all know


def json_schema(title: str, schema: Schema) -> Schema:
    return {"$schema": _DRAFT, "title": title, **schema}


def event_schema() -> Schema:
    """The schema of one line of a trace."""
    schemas = {name: table.schema() for name, table in EVENTS.items()}
    for name, schema in schemas.items():
        schema["properties"]["event"] = {"const": name}
        schema["properties"]["t"] |= TraceClock().schema()
    return {"oneOf": list(schemas.values())}
