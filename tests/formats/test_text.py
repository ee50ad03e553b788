"""However a file is saved, it reads the same, or the message names the cause."""

import gzip

import pytest

from portfolio import InputWarning, load_topology
from tests.support.files import OURS, READERS, SAVED_AS, each_sample, events, refusal, text_of, written

RUSSIAN = '[[node]]\nid = "Москва"\n'


@each_sample
@pytest.mark.parametrize("form", SAVED_AS)
@pytest.mark.filterwarnings("ignore::portfolio.InputWarning")
def test_each_form_reads_like_the_clean_file(sample, form, tmp_path):
    rewritten = written(tmp_path / sample.name, SAVED_AS[form](text_of(sample)))
    assert READERS[sample](rewritten) == READERS[sample](sample)


def test_a_guessed_code_page_is_told(tmp_path):
    path = written(tmp_path / "t.toml", '[[node]]\nid = "Malmö"\n'.encode("cp1252"))
    with pytest.warns(InputWarning, match='t.toml:2: not UTF-8, so read as Windows-1252. If "Malmö"'):
        load_topology(path)


@pytest.mark.parametrize(("name", "encoding"), [("Москва", "cp1251"), ("Łódź", "cp1250"), ("東京", "cp932")])
def test_other_code_pages_must_be_named(name, encoding, tmp_path, monkeypatch):
    path = written(tmp_path / "t.toml", f'[[node]]\nid = "{name}"\n'.encode(encoding))
    assert "--encoding" in refusal(load_topology, path)
    assert load_topology(path, encoding=encoding).nodes[0].id == name
    monkeypatch.setenv("PORTFOLIO_ENCODING", encoding)
    assert load_topology(path).nodes[0].id == name


def test_a_named_code_page_leaves_unicode_alone(tmp_path):
    assert load_topology(written(tmp_path / "t.toml", RUSSIAN), encoding="cp1251").nodes[0].id == "Москва"


def test_an_unknown_code_page_is_refused(tmp_path):
    path = written(tmp_path / "t.toml", RUSSIAN.encode("cp1251"))
    assert 'unknown encoding "klingon"' in refusal(load_topology, path, encoding="klingon")


@pytest.mark.parametrize("read", [load_topology, events])
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04...", "portfolio import"),
        (b"\xfd7zXZ\0", "packed with xz"),
        (b"\x7fELF\0\0\0\0" * 9, "is not a text file"),
        (RUSSIAN.encode("utf-16")[:-1], "damaged or cut short"),
        (gzip.compress((OURS / "trace.jsonl").read_bytes(), mtime=0)[:-20], "gzip data is damaged"),
    ],
    ids=["zip", "xz", "binary", "half a character", "half a gzip"],
)
def test_what_is_not_whole_text_is_named(read, content, cause, tmp_path):
    assert cause in refusal(read, written(tmp_path / "file.x", content))


def test_a_missing_file_suggests_its_neighbour():
    assert 'no such file. Did you mean "topology.toml"?' in refusal(load_topology, OURS / "topolgy.toml")


def test_a_folder_is_refused():
    assert "is a folder" in refusal(load_topology, OURS)
