"""A damaged file is read or refused with a message. Nothing else is ever raised."""

import json
import os
import random
import re
import tomllib

import pytest

from portfolio import InputError
from portfolio.formats.toml_text import toml_text
from tests.support.files import OURS, READERS, each_sample, text_of, written

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 150))
SPLINTERS = [
    *(piece.encode() for piece in "\"'[]{}()<>,;=#&\\\n\t -.0²٣\ufeff"),
    *b'\0 \xff \xe4 -1 1e999 nan inf null true 999999999999999999999 1,5 [] {} "" \\ud800 &#0; 25:61'.split(),
    *b"node edge graph id from slots 0-99999 2025-13-01 <a/> Gbps".split(),
]
VALUES = [
    -1,
    0,
    1.5,
    1e300,
    10**40,
    True,
    "",
    " ",
    "x",
    "²",
    "1e999",
    [],
    [[]],
    [1, "a"],
    {},
    {"id": {}},
    [{}],
]

pytestmark = pytest.mark.filterwarnings("ignore::portfolio.InputWarning")


def damaged(content, rng):
    pieces = re.findall(rb"[\w.]+|.", content, re.DOTALL)
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(pieces) + 1)
        end = start + rng.choice([0, 1, 1, 1, 5, 40, len(pieces)])
        other = rng.randrange(len(pieces) + 1)
        pieces[start:end] = rng.choice(
            [[], [rng.choice(SPLINTERS)], pieces[other : other + rng.randint(1, 30)]]
        )
    return b"".join(pieces)


def places(value):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from places(value[key])


def refusals(sample, contents, folder):
    count = 0
    for content in contents:
        try:
            READERS[sample](written(folder / sample.name, content))
        except InputError as error:
            assert f"{sample.suffix}:" in str(error), content  # it names a file
            count += 1
    return count


@each_sample
def test_damaged_bytes(sample, tmp_path):
    rng = random.Random(sample.name)
    assert refusals(sample, (damaged(sample.read_bytes(), rng) for _ in range(ROUNDS)), tmp_path) > 0


@pytest.mark.parametrize(
    ("name", "parse", "write"),
    [
        ("topology.toml", tomllib.loads, toml_text),
        ("policy.toml", tomllib.loads, toml_text),
        ("result.json", json.loads, json.dumps),
        ("snapshot.json", json.loads, json.dumps),
        (
            "trace.jsonl",
            lambda text: [json.loads(line) for line in text.splitlines()],
            lambda rows: "\n".join(map(json.dumps, rows)),
        ),
    ],
)
def test_values_of_the_wrong_kind(name, parse, write, tmp_path):
    rng = random.Random(name)

    def changed():
        document = parse(text_of(OURS / name))
        holder, key = rng.choice(
            [at for at in places(document) if write is not toml_text or type(at[1]) is str]
        )
        holder[key] = rng.choice(VALUES)
        return write(document)

    assert refusals(OURS / name, (changed() for _ in range(ROUNDS)), tmp_path) > 0
