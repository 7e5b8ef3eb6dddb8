import contextlib
import csv
import io
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import probfat
from probfat import InputError
from probfat.io import limits
from probfat.io.load_files import read_loads
from probfat.io.tables.reader import ReadOptions

REUSE = settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=300)
PIECES = [
    *(
        "stress",
        "cycles",
        "runout",
        "status",
        "time",
        "mean",
        "max",
        "R",
        "count",
        "[MPa]",
        "(ksi)",
        "amplitude",
        "RO",
        "x",
        "NaN",
    ),
    *(
        ",",
        ";",
        "\t",
        " ",
        "\n",
        "\n",
        "\n",
        "\r",
        '"',
        "#",
        ">",
        ".",
        "-",
        "e",
        "²",
        "µ",
        "\ufeff",
        "0",
        "1",
        "300",
        "1e7",
        "2.5",
        "1,234",
    ),
]


@REUSE
@given(
    rows=st.lists(
        st.tuples(st.integers(1, 10**7), st.integers(-(10**7), 10**7), st.integers(1, 10**9)), min_size=1, max_size=12
    ),
    separator=st.sampled_from([",", ";", "\t", "|", "  "]),
    decimal=st.sampled_from(".,"),
    style=st.sampled_from([".2f", ",.2f", ".8E"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Prüfung 7\n\n", "# rig 2, bay 4\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_any_dialect_reads_back_equal(rows, separator, decimal, style, encoding, ending, title, quoting, write):
    values = np.array(rows) / 100
    swap = str.maketrans(".,", ",." if decimal == "," else ".,")
    cells = [
        ["Amplitude [N/mm²]", "Mean", "Cycles"],
        *([format(v, style).translate(swap) for v in row] for row in values),
    ]
    text = io.StringIO()
    if separator == "  ":
        text.write("".join("  ".join(row) + "\n" for row in cells))
    else:
        csv.writer(text, delimiter=separator, quoting=quoting, lineterminator="\n").writerows(cells)
    blocks = read_loads(write((title + text.getvalue()).replace("\n", ending).encode(encoding)), ReadOptions())
    assert np.column_stack([blocks.amplitude, blocks.mean, blocks.cycles]) == pytest.approx(values, rel=1e-8)


@REUSE
@given(
    st.binary(max_size=200)
    | st.tuples(
        st.sampled_from(["", "stress,cycles,runout\n400,1e4,0\n300,1e5,0\n", "t;s\n0;1\n"]),
        st.lists(st.sampled_from(PIECES), max_size=40),
    ).map(lambda parts: (parts[0] + "".join(parts[1])).encode())
)
def test_any_bytes_give_a_result_or_an_input_error(write, content):
    path = write(content)
    with contextlib.suppress(InputError):
        tests = probfat.read_sn(path)
        assert np.isfinite(np.log(tests.cycles * tests.amplitude)).all()
    with contextlib.suppress(InputError):
        assert np.isfinite(probfat.read_loading(path).counted).all()
    with pytest.raises(InputError):
        probfat.assess(path)


def test_limits_refuse_before_the_work(write, tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.TEXT_BYTES + 2**21)
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "stress", 1
    book.save("sparse.xlsx")
    with zipfile.ZipFile("packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 2**22)
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 2**21)
    monkeypatch.setattr(limits, "ROWS", 1000)
    wide, long = write("a,b\n" + "1," * 5000 + "\n1,2\n", "wide.csv"), write("1\n" * 2000, "long.csv")
    counted = write("stress,cycles,count\n400,1e4,1e12\n300,1e5,1\n", "counted.csv")
    for path in ("huge.csv", "sparse.xlsx", "packed.xlsx", wide, long, counted):
        with pytest.raises(InputError, match="over the limit"):
            probfat.read_sn(path)
    for nested in ("a = " + "[" * 50_000, "a = " + "[" * 30 + "]" * 30, "a." * 100_000 + "a = 1"):
        with pytest.raises(InputError, match="over the limit"):
            probfat.assess(write(nested, "study.toml"))
