import pytest
from hypothesis import given
from hypothesis import strategies as st

from xseis import InputError
from xseis.core import files
from xseis.io import text
from xseis.io.text import decode, parse_json, read_text, read_xml

SAMPLE = "title = 'Argile légère, 18 kN/m³'\nseed = 1\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(write, encoding, line_end):
    assert read_text(write(SAMPLE.replace("\n", line_end), encoding=encoding)) == SAMPLE


def test_other_scripts_and_a_stated_encoding(write):
    russian = "Скважина номер один, плотный песок и глина\n" * 3
    assert read_text(write(russian, encoding="cp1251")) == russian
    assert read_text(write("表シス", encoding="cp932")) == "表シス"
    assert read_text(write("Łódź", encoding="cp1250"), encoding="cp1250") == "Łódź"
    with pytest.raises(InputError, match="not an encoding"):
        read_text(write("a"), encoding="nonsense")


def test_dos_end_of_file_and_binary(write):
    assert read_text(write(b"a\r\n\x1a")) == "a\n"
    with pytest.raises(InputError, match=r"table\.csv: is not a text file"):
        read_text(write(b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x01"))


@given(st.binary(max_size=200))
def test_any_bytes_decode_or_are_refused(content):
    try:
        assert "\r" not in decode(content)
    except InputError as error:
        assert "text" in str(error)


def test_oversized_file(tmp_path):
    with (tmp_path / "big.csv").open("wb") as stream:
        stream.truncate(files.MAXIMUM_BYTES + 1)
    with pytest.raises(InputError, match="limit of 100 MiB"):
        read_text(tmp_path / "big.csv")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "iso-8859-2"])
def test_xml_encodings(write, encoding):
    source = f'<?xml version="1.0" encoding="{encoding.removesuffix("-sig")}"?><a name="Łódź"/>'
    assert read_xml(write(source, encoding=encoding)).get("name") == "Łódź"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "declaration", ['<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">', '<!ENTITY b SYSTEM "other.txt">']
)
def test_xml_entities_are_refused(write, declaration, encoding):
    write("text", "other.txt")
    with pytest.raises(InputError, match="declares XML entities"):
        read_xml(write(f"<!DOCTYPE r [{declaration}]><r>&b;</r>", encoding=encoding))


def test_xml_limits_and_mistakes(write, monkeypatch):
    with pytest.raises(InputError, match="over 100 deep"):
        read_xml(write("<a>" * 200 + "</a>" * 200))
    with pytest.raises(InputError, match=r"not well-formed XML .*line 2"):
        read_xml(write("<a>\n<b></a>"))
    monkeypatch.setattr(text, "MAXIMUM_XML_ELEMENTS", 10)
    with pytest.raises(InputError, match="over 10 XML elements"):
        read_xml(write("<a>" + "<b/>" * 20 + "</a>"))


def test_deep_json_is_refused():
    with pytest.raises(InputError, match="not valid JSON"):
        parse_json("[" * 200_000)
