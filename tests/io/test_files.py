import io
import os
import tracemalloc
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import cmtw
from cmtw.io import limits, write_atomically

SAMPLES = ["problem-v1.json", "belhaiza.txt", "solomon.txt", "fleet.vrp", "stops.csv"]


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends_do_not_matter(sample, name, encoding, line_end):
    text = sample(name)
    assert cmtw.read(text.replace("\n", line_end).encode(encoding)) == cmtw.read(text.encode())


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *((name, "cp1252") for name in ["Café", "Ærø", "São João", "Peña", "Straße", "L’Été €"]),
        ("Öl", "cp1252"),
        ("Пекарня на углу", "cp1251"),
        ("東京のパン屋さん", "cp932"),
        ("Bäckerei Müller", "cp850"),
        ("Bäckerei Müller", "mac_roman"),
    ],
)
def test_a_code_page_is_guessed_and_named(name, encoding):
    notes = []
    content = f"id,x,y\ndepot,0,0\n{name},1,1\n".encode(encoding)
    assert cmtw.read(content, on_note=notes.append).customers[0].id == name
    assert "--encoding" in notes[0]


def test_a_code_page_can_be_given():
    content = "id,x,y\ndepot,0,0\nŁódź,1,1\n".encode("iso-8859-2")
    assert cmtw.read(content, encoding="iso-8859-2").customers[0].id == "Łódź"


def test_one_stray_byte_does_not_spoil_the_rest():
    content = "id,x,y\ndepot,0,0\nBäcker Müller,1,1\n".encode() + b"Caf\xe9,2,2\n"
    assert [c.id for c in cmtw.read(content).customers] == ["Bäcker Müller", "Café"]


def test_the_name_of_a_file_does_not_decide_its_format(sample, tmp_path):
    (tmp_path / "x.json").write_text(sample("belhaiza.txt"))
    expected = cmtw.read(sample("belhaiza.txt").encode())
    assert cmtw.read(tmp_path / "x.json") == replace(expected, name="x")


def test_what_cannot_be_opened_is_bad_input(refusal, tmp_path):
    assert "nowhere.csv: cannot be read: no such file" in refusal(tmp_path / "nowhere.csv")
    assert "cannot be read" in refusal(tmp_path)
    assert "expected a path" in refusal(None)
    assert "not text" in refusal(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR")
    assert "save it as .xlsx" in refusal(b"\xd0\xcf\x11\xe0\xa1\xb1")
    assert "damaged" in refusal(b"PK\x03\x04 and no more")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    path = tmp_path / "plan.json"
    write_atomically(path, "old")

    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(cmtw.InputError, match="plan.json: cannot be written: no space"):
        write_atomically(path, "new")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("plan.json", "old")]


@pytest.mark.skipif(os.name != "posix", reason="links and modes")
def test_writing_keeps_a_link_and_the_mode(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    write_atomically(link, "é")
    assert link.is_symlink() and target.read_bytes() == "é".encode()
    assert target.stat().st_mode & 0o777 == 0o600


def _claiming_npy():
    file = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": (100_000, 100_000)}
    np.lib.format.write_array_header_1_0(file, header)
    return file.getvalue() + bytes(64)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("[" * 100_000, {}, "nested deeper"),
        ('{"extra": ' + "[" * 70 + "]" * 70 + "}", {}, "nested deeper"),
        ("4 1 999999999999 1\n0 10\n", {}, "limit of 200,000"),
        ("4 1 150000 1\n0 10\n0 0 0 0 0 0 0 0 9\n", {}, "ends after 0"),
        ("NAME: x\nDIMENSION: 2000000000\nEOF\n", {}, "limit of 200,000"),
        ("NAME: x\nDIMENSION: 3\nVEHICLES: 1e12\nEOF\n", {}, "limit of 100,000"),
        ("NAME: x\nDIMENSION: 150000\nEDGE_WEIGHT_SECTION\n1 2\nEOF\n", {}, "has 2 numbers"),
        ("id,x,y,windows\nA,0,0," + "1:00-2:00;" * 10_001, {}, "limit of 10,000"),
        ("id,x,y,windows\ndepot,0,0,\nA,1,1,2025-01-01 - 9025-01-01", {}, "limit of 1,000"),
        ("id,x,y" + "," * 2_000, {}, "limit of 1,000"),
        ("id,x,y\ndepot,0,0\n", {"matrix": _claiming_npy()}, "the header claims"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_past_a_limit_the_refusal_needs_little_memory(refusal, content, options, message):
    refusal(content, **options)  # Imports are not counted.
    tracemalloc.start()
    try:
        assert message in refusal(content, **options)
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()


def test_a_file_that_is_too_large_is_not_read(refusal, sample, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 50)
    assert "limit of 50" in refusal(Path(__file__))
    assert "limit of 50" in refusal(io.StringIO(sample("stops.csv")))


def test_a_workbook_that_is_too_large_is_not_unpacked(refusal, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 1000)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 2000)
    assert "once unpacked" in refusal(file.getvalue())
