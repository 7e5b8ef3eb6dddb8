import numpy as np
import pytest

import probfat
from probfat import InputError
from probfat.io.load_files import read_loads, read_signal
from probfat.io.tables.reader import ReadOptions
from tests.support import said

VALUES = [-2.5, 1, -3.25, 5, 0.5]


@pytest.mark.parametrize(
    "content",
    [
        "-2.5\n1\n-3.25\n5\n0.5\n",
        "-2.5 1 -3.25 5 0.5",
        "stress\n(2.5)\n１\n3.25-\n5\n5D-1",
        "-2.5,1,-3.25,5,0.5\n",
        "stress\n-2.5\n1\n-3.25\n5\n0.5",
        "Spannung\nMPa\n-2,5\n1\n−3,25\n5\n0,5\n",
        "-2,5\n1\n-3,25\n5\n0,5\n",
        "Kanal 1\n-2,5\n1,0\n-3,25\n5,0\n0,5\n",
        "Flight 12, gauge 3\nRate: 100 Hz\n\nTime [s]\tStress [MPa]\n0\t-2.5\n1\t1\n2\t-3.25\n3\t5\n4\t0.5\n",
        "0 -2.5\n0.1 1\n0.2 -3.25\n0.3 5\n0.4 0.5\n",
        ",load\n0,-2.5\n1,1\n2,-3.25\n3,5\n4,0.5\n",
        "n,stress\n1,-2.5\n2,1\n3,-3.25\n4,5\n5,0.5\n",
        "Timestamp;Last\n12:00:01;-2,5\n12:00:02;1\n12:00:03;-3,25\n12:00:04;5\n12:00:05;0,5\n",
    ],
)
def test_signals(content, write):
    assert read_signal(write(content), ReadOptions()).values.tolist() == VALUES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0\n3\nNaN\n-2\n4\n0\n", "row 3"),
        ("0 3 NaN -2 4 0", "row 3"),
        ("stress\nNaN\n3\n-2\n", "row 2"),
        ("stress\n#DIV/0!\n3\n-2\n", "row 2"),
        ("stress\n0\n3\nNaN\n", "row 4"),
        ("stress\n0\n3\noops\n-2\n4\n", "row 4"),
        ("0\n3\noops\n-2\n4\n", "row 3"),
        ("stress\n0\n1e999\n4\n", "row 3"),
        ('stress\n0\n""\n4\n', "row 3"),
        ("time,stress\n0,1\n1,\n2,3\n", "row 3"),
        ("time,stress\n0,1\n2,2\n1,3\n", "row 4.*back in time"),
        ("a,b\n5,1\n2,2\n7,3\n1,1\n", '`column={"signal"'),
        ("amplitude,cycles\n100,5\n", "already counted"),
    ],
)
def test_a_gap_or_a_doubt_is_refused(content, message, write):
    with pytest.raises(InputError, match=message):
        read_signal(write(content), ReadOptions())


def test_gaps_that_may_be_harmless_warn(write):
    assert "Row 3" in read_signal(write("1\n2\n\n4\n"), ReadOptions()).reading.warnings[0]
    jumping = {"time": np.r_[:50, 500:550], "stress": np.sin(np.arange(100))}
    assert "Time jumps at row 51" in said(read_signal(jumping, ReadOptions()))


def test_nan_in_an_array_is_refused():
    with pytest.raises(InputError, match="row 3"):
        probfat.read_loading(np.array([0, 3, np.nan, -2]))


@pytest.mark.parametrize(
    "columns",
    [
        {"amplitude": [100, 50], "mean": [20, 0], "cycles": [3, 1.5]},
        {"Range [MPa]": [200, 100], "Mean": [20, 0], "Count": [3, 1.5]},
        {"n": [3, 1.5], "smax": [120, 50], "smin": [-80, -50]},
        {"Oberspannung": [120, 50], "R": [-80 / 120, -1], "Lastspiele": [3, 1.5]},
    ],
)
def test_blocks(columns):
    blocks = read_loads(columns, ReadOptions())
    assert np.array([blocks.amplitude, blocks.mean, blocks.cycles]) == pytest.approx(
        np.array([[100, 50], [20, 0], [3, 1.5]])
    )


def test_amplitude_against_time_needs_a_frequency():
    track = {"t [min]": [0, 1, 3], "sa": [100, 200, 300], "sm": [0, 10, 20]}
    assert read_loads(track, ReadOptions(), frequency=2).cycles.tolist() == [120, 240, 240]
    with pytest.raises(InputError, match="frequency"):
        read_loads(track, ReadOptions())


def test_a_load_that_is_no_stress_needs_a_scale():
    forces = {"Force [kN]": [0, 10, 0]}
    assert probfat.read_loading(forces, scale="12 MPa").counted.amplitude.tolist() == [60]
    assert probfat.read_loading({"stress [ksi]": [0, 10]}).counted.amplitude == pytest.approx([34.47379])
    with pytest.raises(InputError, match="scale"):
        probfat.read_loading(forces)


def test_a_long_file_keeps_its_row_numbers(write):
    rows = [f"{i};{i % 7},5" for i in range(900_000)]
    assert (
        read_signal(write("\n".join(["t;s", *rows])), ReadOptions()).values.sum()
        == (np.arange(900_000) % 7 + 0.5).sum()
    )
    rows[888_888] = "888888;"
    with pytest.raises(InputError, match="row 888890"):
        read_signal(write("\n".join(["t;s", *rows])), ReadOptions())


@pytest.mark.parametrize(
    ("content", "cycles"),
    [
        ("Nr.;Sa [MPa];Schwingspiele\n1;300;10\n2;250;100\n3;200;7\n", [10, 100, 7]),
        ("Phase;Smax;Smin;Cycles\nMin;50;20;100\nMean;200;100;10\nMaximum;400;0;1\n", [100, 10, 1]),
        ("Sa;Cycles per 1000 flights;Life\n300;10;5e4\n200;30;9e5\n", [10, 30]),
        ("Sa;Half cycles\n300;10\n200;30\n", [5, 15]),
        ("Sa;Time at level [h];Frequency [rpm]\n300;1;10\n200;7;20\n", [600, 8400]),
    ],
)
def test_the_counts_of_blocks(content, cycles, write):
    assert read_loads(write(content), ReadOptions()).cycles == pytest.approx(cycles)


def test_a_counter_or_a_speed_beside_a_signal_is_no_count():
    for name in ("Cycle count", "n [1/min]"):
        signal = read_loads({"Time [s]": [0, 1, 2, 3], name: [1, 1, 2, 2], "Stress": [3, 1, 3, 1]}, ReadOptions())
        assert signal.values.tolist() == [3, 1, 3, 1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Sa;Applied cycles ni;N\n300;10;5e4\n", "could each be"),
        ("t;Stress lower flange;Stress web\n0;1;2\n1;3;4\n", "could each be"),
        ("stress\n10\n-9999\n30\n", "row 3.*missing sample"),
        ("t;Max principal stress\n0;1\n1;3\n", '`column={"signal"'),
        ("Sa;Sm;R;Cycles\n100;;0.1;100\n200;50;;10\n", "row 2.*empty"),
    ],
)
def test_doubtful_load_files(content, message, write):
    with pytest.raises(InputError, match=message):
        read_loads(write(content), ReadOptions())
