import pytest

from portfolio import Policy, load_policy
from portfolio.formats.policy import with_settings
from portfolio.formats.shipped import shipped_files
from tests.support.files import OURS, edited, refusal, written

SAMPLE = OURS / "policy.toml"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"2min"', "120"),
        ('"2min"', '"120"'),
        ('"2min"', '"1 Minute 60 s"'),
        ('"2min"', '"0:02:00"'),
        ('"250ms"', '"250000 µs"'),
        ('"profit"', '" Profit"'),
        ('name = "retry"', 'NAME = "Retry"'),
        ("[batching]", "[Batching]"),
        ("max_requests = 16", 'max-requests = "16"'),
    ],
)
def test_other_spellings_mean_the_same(old, new, tmp_path):
    assert load_policy(edited(SAMPLE, tmp_path, old, new)) == load_policy(SAMPLE)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"2min"', '"2 fortnights"', ":4: time_limit must be seconds (0 or more) or a time such as"),
        ('"2min"', "2min", 'Put the value in quotes: time_limit = "2min"'),
        ('"ssp"', '"spp"', 'Did you mean "ssp"?'),
        ("shuffles", "shufles", ':18: stage "retry": unknown key "shufles". Did you mean "shuffles"?'),
        ("share = 0.25", "share = 25", "share must be at most 1"),
        ("max_requests = 16", "max_requests = 0", "batching: max_requests must be a whole number, 1 or more"),
        ("[batching]", "[[batching]]", "single brackets: [batching]"),
    ],
)
def test_faults(old, new, message, tmp_path):
    assert message in refusal(load_policy, edited(SAMPLE, tmp_path, old, new))


def test_every_key_has_a_default(tmp_path):
    assert load_policy(written(tmp_path / "p.toml", "")) == Policy()


def test_shipped_policies_load_by_name_from_any_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    policies = {name: load_policy(name) for name in shipped_files("policy")}
    assert policies["fast"].time_limit < policies["balanced"].time_limit < policies["thorough"].time_limit
    assert 'Did you mean "thorough"?' in refusal(load_policy, "thorogh")


def test_a_file_goes_before_a_shipped_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    written(tmp_path / "fast", "seed = 99")
    assert load_policy("fast").seed == 99


def test_settings_by_dotted_name():
    policy = with_settings(load_policy(SAMPLE), {"batching.window": "1s", "stage.retry.rounds": "2"})
    assert (policy.batching.window, policy.stages[1].options) == (1, {"shuffles": 3, "rounds": 2})
    assert 'Did you mean "batching.window"?' in refusal(with_settings, policy, {"window": 1})
    assert "has no mip stage" in refusal(with_settings, policy, {"stage.mip.solver": "highs"})
