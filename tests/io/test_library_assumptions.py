"""Where pint, calamine, SurfaceTopography and Dask do otherwise than one would think."""

import io
import zipfile
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest

from probfat import InputError, read_pod, read_sn, units
from probfat.io.scans.height_maps import read_scan
from probfat.io.tables.headers import parse_header
from probfat.io.tables.workbook import read_workbook
from probfat.studies.batch.cluster import run_on_cluster
from probfat.studies.batch.job import Job, Outcome, Setting
from probfat.studies.batch.local import DIED


@pytest.mark.parametrize("word", ["Min", "Ra", "px", "pcs", "fh", "Ms", "ch", "point", "at", "rev/min"])
def test_a_word_that_only_pint_takes_for_a_unit_is_none(word):
    assert units.kind_of(word) is None


@pytest.mark.parametrize(
    ("unit", "kind", "factor"),
    [
        ("in.", "length", 25.4),
        ("in./cycle", "length", 25.4),
        ("mm/c", "length", 1),
        ("µin", "length", 25.4e-6),
        ("Å", "length", 1e-7),
        ("MPa.m^0.5", "stress intensity", 1),
        ("ksi√in.", "stress intensity", 1.098843),
        ("daN/mm2", "stress", 10),
        ("Mpsi", "stress", 6894.757),
        ("klbf", "force", 4.448222),
        ("microstrain", "strain", 1e-6),
        ("years", "time", 365.25 * 86400),
    ],
)
def test_units_in_use(unit, kind, factor):
    assert units.scale(unit, kind) == pytest.approx(factor, rel=1e-6)


def test_a_symbol_does_not_take_the_place_of_the_unit():
    assert parse_header("Roughness (Ra) [um]").unit == "um"


@pytest.fixture
def sheet():
    sheet = openpyxl.Workbook().active
    sheet.append(["Sa [MPa]", "N", "Runout"])
    for row in [(400, 2e4), (380, 5e4), (360, 9e4), (340, 3e5), (300, 1e7, "x"), (290, 1e7, "x")]:
        sheet.append(row)
    return sheet


def read_saved(sheet):
    sheet.parent.save("tests.xlsx")
    return read_sn("tests.xlsx")


@pytest.mark.parametrize(("cell", "shown"), [("#N/A", "#N/A"), ('=IF(B7>=1e7,"x","")', "NOT-SAVED")])
def test_an_error_is_not_an_empty_flag(sheet, cell, shown):
    sheet["C7"] = cell
    with pytest.raises(InputError, match=f"row 7.*{shown}"):
        read_saved(sheet)


def test_a_row_of_errors_is_not_a_blank_row(sheet):
    sheet["A3"] = sheet["B3"] = "#REF!"
    with pytest.raises(InputError, match=r"row 3.*#REF"):
        read_saved(sheet)


def with_part(raw, part, old, new):
    """A copy of a workbook, with a change that only a spreadsheet program would write."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(raw) as source, zipfile.ZipFile(buffer, "w") as copy:
        assert old in source.read(part)
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(old, new) if name == part else source.read(name))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("saved", "shown"),
    [
        (b' t="str"><f>""</f><v></v>', ""),
        (b"><f>1+1</f><v>2</v>", "2"),
        (b' t="e"><f>1/0</f><v>#DIV/0!</v>', "#DIV/0!"),
    ],
)
def test_a_formula_gives_what_was_saved(sheet, saved, shown):
    sheet["C2"] = 77
    sheet.parent.save(raw := io.BytesIO())
    (read,) = read_workbook(with_part(raw, "xl/worksheets/sheet1.xml", b' t="n"><v>77</v>', saved))
    assert read.columns[2][1] == shown


@pytest.mark.parametrize("stored", [b'"string" office:string-value=""', b'"float" office:value="0"'])
def test_an_error_in_ods_is_neither_empty_nor_zero(stored):
    from odf import opendocument, table, text

    book, grid, row = opendocument.OpenDocumentSpreadsheet(), table.Table(name="a"), table.TableRow()
    cell = table.TableCell(valuetype="string")
    for parent, child in ((cell, text.P(text="#N/A")), (row, cell), (grid, row), (book.spreadsheet, grid)):
        parent.addElement(child)
    book.save(raw := io.BytesIO())
    (read,) = read_workbook(with_part(raw, "content.xml", b'"string"', stored + b' calcext:value-type="error"'))
    assert read.columns[0][0] == "#N/A"


def test_a_mark_merged_down_holds_for_each_test(sheet):
    sheet.merge_cells("C6:C7")
    assert read_saved(sheet).runout.sum() == 2


def test_hidden_rows_are_named(sheet):
    sheet.row_dimensions[3].hidden = sheet.row_dimensions[30].hidden = True
    assert "Hidden rows were read too: 1 row from row 3." in read_saved(sheet).reading.assumptions


HEIGHTS = np.random.default_rng(1).normal(size=(9, 12))


@pytest.mark.parametrize(("suffix", "writer"), [("gwy", "to_gwy"), ("nc", "to_netcdf"), ("x3p", "to_x3p")])
def test_a_scan_keeps_its_axes_scale_and_holes(suffix, writer):
    library = pytest.importorskip("SurfaceTopography")
    heights = HEIGHTS.copy()
    heights[2, 7] = np.nan
    surface = library.Topography(np.ma.masked_invalid(heights.T), (12 * 5, 9 * 10), unit="µm")
    getattr(surface, writer)(f"scan.{suffix}")
    scan = read_scan(f"scan.{suffix}")
    assert scan.pixel == pytest.approx((0.005, 0.01))
    np.testing.assert_allclose(scan.heights, (heights - np.nanmedian(heights)) / 1000, atol=1e-8)


@pytest.mark.parametrize("other", [{"unit": "µm", "data_unit": "V"}, {"unit": ("µm", None)}])
def test_a_channel_of_voltages_is_not_read_as_heights(other, write, monkeypatch):
    library = pytest.importorskip("SurfaceTopography")

    def topography(channel_index=0):
        return library.Topography(HEIGHTS.T * 100**channel_index, (12, 9), unit=channels[channel_index].unit)

    channels = [
        library.IO.Reader.ChannelInfo(None, index, physical_sizes=(12, 9), **keys)
        for index, keys in enumerate([other, {"unit": "A"}])
    ]
    reader = SimpleNamespace(channels=channels, default_channel=channels[0], topography=topography, close=dict)
    monkeypatch.setattr(library, "open_topography", lambda path: reader)
    path = write("stub", "scan.ibw")
    assert np.ptp(read_scan(path, "1 um").heights) == pytest.approx(100e-7 * np.ptp(HEIGHTS))
    channels.pop()
    with pytest.raises(InputError, match="no length"):
        read_scan(path)


def test_a_scan_of_unknown_format_is_refused_in_a_line(write):
    pytest.importorskip("SurfaceTopography")
    with pytest.raises(InputError, match="unknown format") as refusal:
        read_scan(write(bytes(range(255, 0, -1)), "scan.sur"))
    assert "\n" not in str(refusal.value)


class Future:
    """Gives or raises its `answers` in turn."""

    def __init__(self, *answers):
        self.answers = list(answers)
        self.status = "error" if isinstance(answers[-1], Exception) else "finished"

    def add_done_callback(self, callback):
        callback(self)

    def exception(self):
        return self.answers[-1]

    def result(self, timeout):
        if isinstance(answer := self.answers.pop(0), Exception):
            raise answer
        return answer

    def release(self):
        pass


def outcomes_of(count, futures, folder):
    client = SimpleNamespace(
        scheduler=SimpleNamespace(address="stub"), nthreads=lambda: {"a": 1}, submit=lambda *_, **__: futures.pop(0)
    )
    return list(run_on_cluster(((n, Job(dict, {})) for n in range(count)), Setting.here(folder), client))


def test_a_job_that_waited_on_a_dying_worker_is_tried_alone(tmp_path):
    killed, done = pytest.importorskip("distributed").KilledWorker("job", None, 3), Outcome("{}")
    futures = [Future(killed), Future(killed), Future(killed), Future(done)]
    assert outcomes_of(2, futures, tmp_path) == [(0, DIED), (1, done)]


def test_a_result_lost_with_its_worker_holds_up_no_other(tmp_path):
    pytest.importorskip("distributed")
    done = Outcome("{}")
    assert outcomes_of(2, [Future(TimeoutError(), done), Future(done)], tmp_path) == [(1, done), (0, done)]


@pytest.mark.parametrize(
    ("text", "words", "unit"),
    [("Stress (min) [MPa]", "stress min", "MPa"), ("Depth (h) [mm]", "depth h", "mm"), ("Time [h]", "time", "h")],
)
def test_a_symbol_in_brackets_is_not_the_unit(text, words, unit):
    header = parse_header(text)
    assert (header.words, header.unit) == (words, unit)


def test_sizes_in_pixels_are_refused():
    with pytest.raises(InputError, match="not a known unit"):
        read_pod({"length [px]": range(1, 21), "hit": [0, 1] * 10})
