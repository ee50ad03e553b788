import pytest

from portfolio import load_topology
from tests.support.files import OURS, edited, refusal, written

SAMPLE = OURS / "topology.toml"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("slots = 16", "slots = 16.0"),
        ("slots = 16", 'slots = " 16 "'),
        ("slots = 16", "SLOTS = 16"),
        ("slots = 16", "down = 16\nup = 16"),
        ('kind = "rec"', '" Kind " = " REC "'),
        ("in_service = false", 'In-Service = "no"'),
        ("id = 7", 'id = "7"'),
        ("id = 7", "id = 7.0"),
        ('id = "växel"', 'id = "va\u0308xel "'),
        ('risks = ["duct"]', 'risks = "duct"'),
        ("delay_us = 12.5", 'delay_us = "1.25e1"'),
    ],
)
def test_other_spellings_mean_the_same(old, new, tmp_path):
    assert load_topology(edited(SAMPLE, tmp_path, old, new)) == load_topology(SAMPLE)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("slots = 16", "slot = 16", ':31: link "trunk": unknown key "slot". Did you mean "slots"?'),
        ("slots = 16", "capacity = 16", 'unknown key "capacity". Did you mean "slots"?'),
        ("slots = 16", "slots = -1", ':31: link "trunk": slots must be a whole number, 0 or more, not -1.'),
        ("slots = 16", "slots = 1.5", "slots must be a whole number, 0 or more, not 1.5."),
        ("slots = 16", "slots = true", "not true."),
        ("slots = 16", 'slots = "1.000"', "without a point or a thousands separator"),
        ("slots = 16", "slots = 16\ndown = 2", "has both slots and down or up"),
        ("slots = 16", "slots = 16\nSlots = 2", "slots is given twice"),
        ("slots = 16", "slots = 15", "reserves slot 15, but its slots are numbered 0 to 14"),
        ("[0, 15]", '"0-3"', 'not "0-3". List each slot, as in [0, 1, 2, 3].'),
        ("slots = 1200\n", "", "link number 3: has no size"),
        ('from = "rec1"', 'from = "rek1"', ':29: link "trunk": unknown node "rek1". Did you mean "rec1"?'),
        ('from = "rec1"', 'from = "växel"', "is a self-loop"),
        ('id = "rec2"', 'id = "rec1"', ':13: node "rec1": duplicate id: node number 1 has it too.'),
        ('["rec1", "rec2"]', '["rec2", "rec1", "rec1"]', 'from lists "rec1" twice'),
        ('["spare"]', '["spar"]', 'unknown node or link "spar". Did you mean "spare"?'),
        ("profit = 2.5", "profit = 0", "profit must be a number above 0"),
        ("profit = 2.5", "profit = nan", "profit must be a number above 0"),
        ("[[request]]", "[[requests]]", 'unknown key "requests". Did you mean "request"?'),
        ('id = "rec1"', "id = “rec1”", ":6: not valid TOML: Invalid value. Replace the curly quotes"),
        ("[[link]]", "[link]", "double brackets: [[link]]"),
        ("[[link]]", "[[link]", "Close the heading: [[link]]"),
        ('kind = "rec"', "kind = rec", 'Put the value in quotes: kind = "rec"'),
        ("slots = 16", "slots: 16", "Write = after a key"),
        ("transit = false", "transit = False", "lower case"),
        ("delay_us = 12.5", "delay_us = 12,5", "Write 12.5 with a decimal point"),
        ("slots = 16", "slots =\xa016", "non-breaking space"),
    ],
)
def test_a_fault_gets_its_place_its_cause_and_a_way_out(old, new, message, tmp_path):
    assert message in refusal(load_topology, edited(SAMPLE, tmp_path, old, new))


def test_all_faults_come_at_once_in_the_order_of_their_lines(tmp_path):
    text = """request = [{from = "a", to = "z", slots = 1}]
        link = [
            {from = "a", to = "a", slots = 1},
            {from = "a", to = "b", slots = -1, colour = "red"},
        ]
        node = [{id = "a"}, {id = "b"}, {id = "b"}]"""
    problems = refusal(load_topology, written(tmp_path / "t.toml", text)).splitlines()
    assert [problem.partition("t.toml:")[2][0] for problem in problems] == ["1", "3", "4", "4", "6"]


def test_a_lone_link_in_single_brackets_is_told_to_double_them(tmp_path):
    text = "node = [{id = 1}, {id = 2}]\n[link]\nfrom = 1\nto = 2\nslots = 1"
    assert "[[link]]" in refusal(load_topology, written(tmp_path / "t.toml", text))


def test_a_made_up_id_never_takes_one_that_is_given(tmp_path):
    text = """node = [{id = "a"}, {id = "b"}]
        link = [{from = "a", to = "b", slots = 1}, {id = "a-b", from = "b", to = "a", slots = 2}]"""
    topology = load_topology(written(tmp_path / "t.toml", text))
    assert [link.id for link in topology.links] == ["a-b#2", "a-b"]
    assert topology.requests == ()
