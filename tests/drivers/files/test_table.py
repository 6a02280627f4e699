import gzip
import math

import pytest

from drivers.errors import InputError
from drivers.files.table import read_table

PLAIN = "file,rate_bpm,label\na.csv,61.5,Müde\nb.csv,,wach\n"
GERMAN = PLAIN.replace(",", ";").replace("61.5", "61,5")


def table_of(tmp_path, content, expected=("file", "label")):
    path = tmp_path / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path, expected)


@pytest.mark.parametrize("expected", [(), ("file", "label")])
@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        GERMAN,
        "sep=;\n" + GERMAN,
        GERMAN.encode("cp1252"),
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", "\r\r\n"),
        PLAIN.replace("\n", ",\n") + ",,,\n",
        PLAIN.replace(",", ", ").rstrip(),
        PLAIN.replace("ü", "u\u0308"),
        PLAIN.replace("file,rate_bpm", "File,Rate (bpm)"),
        "Study 4, night one\n\n" + PLAIN,
        "Study 4,,\n# a comment\n" + PLAIN,
        PLAIN + "Total,61.5,\n",
        PLAIN.replace("\n", "\n-,bpm,\n", 1),
        "Größe: Äußeres Ohr\n".encode() + PLAIN.encode("cp1252"),
        gzip.compress(PLAIN.encode(), mtime=0),
    ],
    ids=range(19),
)
def test_every_way_of_saving_gives_the_same_table(tmp_path, content, expected):
    table = table_of(tmp_path, content, expected)
    assert table.texts("file") == ["a.csv", "b.csv"]
    assert table.texts("class", "label") == ["Müde", "wach"]
    assert table.numbers("rate_bpm") == pytest.approx([61.5, math.nan], nan_ok=True)


def test_line_numbers_count_titles_and_breaks_inside_cells(tmp_path):
    table = table_of(tmp_path, 'Title\n\nfile,label\na,"two\nlines"\n\nb,5" tall\nc,x\n')
    assert table.lines == [4, 7, 8]
    assert table.texts("label") == ["two lines", '5" tall', "x"]


def test_a_guessed_code_page_is_told(tmp_path):
    table = table_of(tmp_path, "file,label\na,здоровый человек\nb,повышенное давление\n".encode("cp1251"))
    assert table.texts("label")[0] == "здоровый человек"
    assert "cp1251" in table.notices[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("1,2\n3,4\n", "no header"),
        ("file,rate\na,1\nb,fast\n", "line 3: 'fast' under rate"),
        ("file,rate\na,1\nb,61,5\n", "line 3 has 3 cells"),
        ("file;rate\na;1,234\n", "line 2: the comma in 1,234"),
        ("file,pace\na,1\n", "no column rate; the header has file, pace"),
        (b"PK\x03\x04rest", "archive is damaged"),
    ],
)
def test_errors_name_the_file_and_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"table.csv: .*{message}"):
        table_of(tmp_path, content).numbers("rate")
