"""Small files that would unfold into gigabytes or into millions of rows."""

import bz2
import zipfile

import numpy as np
import pytest

from drivers.errors import InputError
from drivers.files import read_file
from tests.drivers.files.signals import read, table, wave
from tests.drivers.files.test_formats import workbook, zipped

TIMES = np.arange(500) / 25
TEXT = table(["time_s,ppg"], TIMES, wave(TIMES))


@pytest.mark.parametrize("padding", [b"\n", b"\0"])
def test_padding_that_unpacks_without_end_is_refused(path, padding):
    with pytest.raises(InputError, match="unpacks to over 1,000 times its size"):
        read(path, bz2.compress(TEXT.encode()) + bz2.compress(padding * 2**20) * 20)


def test_gaps_that_dwarf_the_signal_are_refused_before_any_row(path):
    path.write_text(table(["time_s,ppg"], TIMES + 86_000 * np.maximum(0, TIMES - 14).round(), wave(TIMES)))
    items = read_file(path)
    with pytest.raises(InputError, match="48 hours of gaps and only 16 s of signal"):
        assert not any(hasattr(item, "times_s") for item in items)


def test_a_minute_in_each_hour_of_a_week_is_read(path):
    times_s = (3600 * np.arange(168)[:, None] + np.arange(60)).ravel()
    assert len(read(path, table(["time_s,spo2"], times_s, 0 * times_s + 95)).gaps) == 167


def ods(rows):
    manifest = '<manifest:manifest xmlns:manifest="m"></manifest:manifest>'
    content = (
        '<office:document-content xmlns:office="o" xmlns:table="t"><office:body><office:spreadsheet>'
        f'<table:table table:name="S">{rows}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": manifest, "content.xml": content})


def ods_row(cells, repeats=1):
    return f'<table:table-row table:number-rows-repeated="{repeats}">{cells}</table:table-row>'


def ods_cell(value, repeats=1):
    content = "" if value is None else f'office:value-type="float" office:value="{value}"'
    return f'<table:table-cell table:number-columns-repeated="{repeats}" {content}/>'


def test_repeated_cells_count_unless_they_are_the_empty_rest_of_the_sheet(path):
    with pytest.raises(InputError, match="row 1,000,000 and column 90, which is over the limit"):
        read(path, ods(ods_row(ods_cell(1, 90), 1_000_000)))
    rows = "".join(ods_row(ods_cell(value) + ods_cell(None, 1000)) for value in wave(TIMES))
    result = read(path, ods(rows + ods_row(ods_cell(None, 1000), 1_000_000)), rate=25)
    np.testing.assert_array_equal(result.pulse, wave(TIMES))


def test_a_long_text_counts_once_for_each_cell_that_shares_it(tmp_path):
    with zipfile.ZipFile(workbook(tmp_path / "x.xlsx", {"S": [["a"]]})) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    cells = "".join(f'<row><c r="A{row}" t="s"><v>0</v></c></row>' for row in range(1, 20_000))
    members["xl/worksheets/sheet1.xml"] = f"<worksheet><sheetData>{cells}</sheetData></worksheet>"
    members["xl/sharedStrings.xml"] = f"<sst><si><t>{'a' * 30_000}</t></si></sst>"
    with pytest.raises(InputError, match="it holds 600 MB and the limit"):
        read(tmp_path / "x.xlsx", zipped(members))
