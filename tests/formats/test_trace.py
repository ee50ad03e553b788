import json

import pytest

from portfolio import InputError, InputWarning, load_topology
from portfolio.formats.trace import read_trace, trace_from_dicts
from tests.support.files import OURS, edited, events, refusal, text_of, written

JSONL, CSV = OURS / "trace.jsonl", OURS / "trace.csv"
TOPOLOGY = load_topology(OURS / "topology.toml")


def seconds(*times):
    return [event.t for event in trace_from_dicts({"t": t, "event": "reoptimise"} for t in times)]


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ((0, "1.5", "2min"), [0, 1.5, 120]),
        (("07:00", "7:00:01,5", "1:30 PM"), [25_200, 25_201.5, 48_600]),
        (("23:59", "00:01", "23:00", "01:00"), [86_340, 86_460, 169_200, 176_400]),
        (("23:00", "25:00", "02:00"), [82_800, 90_000, 93_600]),
        (("2025-03-01T23:00:00", "2025-03-02 01:00"), [82_800, 90_000]),
        (("2025-10-26T02:30:00+02:00", "2025-10-26T02:10:00+01:00"), [9_000, 11_400]),
        (("2025-03-01T01:00:00+01:00", "2025-03-01 00:30:00 UTC"), [3_600, 5_400]),
    ],
)
def test_times_are_seconds_on_one_clock(times, expected):
    assert seconds(*times) == expected


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ((5, 4), "trace:2: reoptimise: time runs backwards: 4 comes after 5"),
        (("10:00", "09:00"), "If this is the next day, give dates"),
        (("01/02/2025 10:00",), "Day and month could swap"),
        (("07.30",), 'For a time of day, write "07:30"'),
        (("2025-03-01T10:00:00Z", "2025-03-01T11:00:00"), "with a zone"),
        (("2025-03-01T10:00:00", 90_000), "a date and time, like the times before it"),
        ((-1,), "seconds (0 or more)"),
    ],
)
def test_unclear_times_are_refused(times, message):
    assert message in refusal(seconds, *times)


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace(",", "\t"),
        lambda text: text.replace(",", " , "),
        lambda text: "sep=;\n" + text.replace(",", ";"),
        lambda text: "Night shift, week 9\n\n" + text.replace("\n60", "\n,,,\n60"),
        lambda text: text.replace("t,event,id,from,to", "Time,EVENT,Id,Source,Target"),
        lambda text: "".join(f"{row or ''},{line}\n" for row, line in enumerate(text.splitlines())),
        lambda text: text.replace(",7,", ",7.0,").replace(",2,1,", ",2.0,1.0,"),
        lambda text: f"```csv\n{text}```",
    ],
    ids=[
        "decimal commas",
        "tabs",
        "spaces",
        "Excel's hint",
        "title",
        "headings",
        "row numbers",
        "floats",
        "fence",
    ],
)
def test_csv_as_spreadsheets_write_it(rewrite, tmp_path):
    assert events(written(tmp_path / "t.csv", rewrite(text_of(CSV))), TOPOLOGY) == events(JSONL)


def test_keys_in_any_case_and_comments(tmp_path):
    rows = [json.loads(line) for line in text_of(JSONL).splitlines()]
    rows = [row | {"event": row["event"].upper()} for row in rows]
    lines = [json.dumps({f" {key.title()}": value for key, value in row.items()}) for row in rows]
    assert events(written(tmp_path / "t.jsonl", "\n# a remark\n".join(lines))) == events(JSONL)


@pytest.mark.parametrize(
    ("sample", "old", "new", "message"),
    [
        (JSONL, '"resize"', '"resise"', 'Did you mean "resize"?'),
        (JSONL, '"link": "trunk"', '"link": "trunc"', ':5: repair: unknown link "trunc". Did you mean'),
        (JSONL, '"risk": "duct"', '"risk": "duct", "node": 7', "must name exactly one"),
        (JSONL, '"down": 3', '"down": 3, "down": 4', ':3: the key "down" is given twice'),
        (JSONL, '"down": 3', '"down": 0', "use a depart event"),
        (JSONL, '"down": 3}', '"down": 3,}', "Remove the comma"),
        (JSONL, '"id": "new"', '"id": "trunk"', "there is such a link already"),
        (JSONL, '"reoptimise", "max_moves": 2', '"fail", "link": "new"', "was removed earlier"),
        (JSONL, '{"t": 0', '[{"t": 0', "no list around them"),
        (CSV, "hold", "hodl", 'unknown column "hodl". Did you mean "hold"?'),
        (CSV, ",2\n", ",2,9\n", ':10: "9" is in no column'),
        (CSV, "möte", '"möte', ':2: a quote (") opens here'),
    ],
)
def test_faults(sample, old, new, message, tmp_path):
    assert message in refusal(events, edited(sample, tmp_path, old, new), TOPOLOGY)


def test_events_stop_at_the_first_fault_and_later_faults_are_listed_too(tmp_path):
    path = written(tmp_path / "t.jsonl", text_of(JSONL).replace("duct", "dukt").replace("depart", "leave"))
    read = []
    with pytest.raises(InputError) as caught:
        for event in read_trace(path, TOPOLOGY):
            read.append(event)
    assert (len(read), len(caught.value.problems)) == (3, 2)


def test_an_empty_trace_and_an_unused_column_are_told(tmp_path):
    with pytest.warns(InputWarning, match="has no events"):
        assert events(written(tmp_path / "t.jsonl", "")) == []
    with pytest.warns(InputWarning, match='"operator" is not used'):
        assert len(events(written(tmp_path / "t.csv", "t,event,operator\n1,reoptimise,night shift"))) == 1
