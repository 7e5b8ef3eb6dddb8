import numpy as np
import pandas as pd
import pytest

import probfat
from probfat import InputError, read_sn
from tests.support import reference, said

STRESS = [380.5, 380.5, 340, 340, 300, 300, 270, 270]
CYCLES = [34200, 51000, 154000, 233000, 1234567, 1900000, 8200000, 10000000]
RUNOUT = [False] * 7 + [True]


def table(header="stress,cycles,runout", flags=("0", "1"), stress=str, cycles=str, separator=","):
    rows = [
        separator.join([stress(s), cycles(n), *([flags[r]] if flags else [])])
        for s, n, r in zip(STRESS, CYCLES, RUNOUT, strict=True)
    ]
    return "\n".join([header, *rows, ""])


def is_clean(tests):
    assert tests.amplitude == pytest.approx(STRESS, rel=1e-12)
    assert tests.cycles == pytest.approx(CYCLES, rel=1e-12)
    return tests.runout.tolist() == RUNOUT


def comma(value):
    return str(value).replace(".", ",")


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("runout", ("0", "1")),
        ("Run-out?", ("no", "yes")),
        ("suspended", ("False", "True")),
        ("RO", ("", "x")),
        ("Durchläufer", ("nein", "ja")),
        ("fracture", ("1", "0")),
        ("Failed", ("Y", "N")),
        ("Bruch", ("x", "")),
        ("Rupture", ("oui", "non")),
        ("failed", ("T", "F")),
        ("censored", ("0.0", "1.0")),
        ("No failure", ("0", "1")),
        ("Result", ("F", "RO")),
        ("runout", ("F", "RO")),
        ("Censoring Indicator", ("Failed", "Censored")),
        ("Comment", ("Failure", "RunOut")),
        ("Bemerkung", ("Bruch am Radius", "kein Bruch")),
        ("Notes", ("", "did not fail")),
        ("Remarks", ("no run-out", "run-out")),
        ("Failure", ("failed", "no failure")),
        ("Result", ("Failed", "")),
        ("status", ("0", "1")),
        ("status", ("1", "0")),
        ("censor", ("1", "0")),
        ("Ergebnis", ("x", "o")),
    ],
)
def test_flags(name, flags, write):
    assert is_clean(read_sn(write(table(f"stress,cycles,{name}", flags))))


@pytest.mark.parametrize("mark", [">1e7", "> 10000000", "10000000+", "≥10^7", "1e7 (RO)", "1 x 10⁷*"])
def test_a_marked_life_is_a_runout(mark, write):
    assert is_clean(read_sn(write(table("stress,cycles", None).replace("10000000", mark))))


@pytest.mark.parametrize(
    "header",
    [
        "Sa,Nf,RO",
        "S [MPa],N [-],Run-out?",
        "STRESS AMPLITUDE (MPA),CYCLES TO FAILURE,RUNOUT",
        "σa in N/mm²,N,DL",
        "stress_mpa,n_f,run_out",
        "Spannungsamplitude [MPa],Bruchschwingspielzahl,Durchläufer",
        "Amplitude de contrainte (MPa),Nombre de cycles à rupture,Non rompu",
        "stressAmplitude,fatigueLife,isRunout",
        "# stress,cycles,runout",
        "Stress / MPa,Life (cycles),Suspension",
        "Stress,Life,Runout\nMPa,cycles,-",
        "Stress,Number of,Run-out\namplitude,cycles,\n[MPa],,",
    ],
)
def test_names(header, write):
    tests = read_sn(write(table(header)))
    assert is_clean(tests)
    assert tests.unit == "MPa"


GERMAN = table(
    "Spannung [N/mm²];Lastspiele;Durchläufer", ("nein", "ja"), comma, lambda n: f"{n:,}".replace(",", "."), ";"
)


@pytest.mark.parametrize(
    "content",
    [
        GERMAN,
        GERMAN.encode("utf-8-sig"),
        GERMAN.encode("utf-16"),
        GERMAN.encode("utf-16-be"),
        GERMAN.encode("cp1252"),
        GERMAN.encode("cp850"),
        GERMAN.replace("\n", "\r\n"),
        GERMAN.replace("\n", "\r"),
        "sep=;\n" + GERMAN,
        "Wöhlerversuch 2024\nWerkstoff;42CrMo4\nFrequenz;30\n\n" + GERMAN + "\nGeprüft von Labor 3\n",
        table("S;N;RO", stress=comma, cycles=lambda n: comma(f"{n:.6E}"), separator=";"),
        table(cycles=lambda n: f'"{n:,}"'),
        table(cycles=lambda n: f"{n:_}".replace("_", "\u202f")),
        table("stress\tcycles\trunout", separator="\t"),
        table("stress|cycles|runout", separator="|"),
        table("Stress amplitude [MPa]   Cycles to failure   Run-out", separator="    "),
        table("stress [MPa] cycles runout", stress=comma, separator=" "),
        table("# stress cycles runout", separator=" "),
        table(" stress , cycles , runout ", separator=" , "),
        table(stress=lambda s: f"{s} MPa"),
        "# rig 2, 20 °C\n" + table().replace("\n300,1900000", "\n\n,,\n# changed grips\n#300,5,0\n300,1900000"),
        "\n".join(f",{line.replace(',', ',,', 1)}," for line in table().splitlines()),
        "\n".join(
            f"{name},{line}"
            for name, line in zip(
                ["Specimen", *(f"#{i}" for i in range(8)), "Mean"], [*table().splitlines(), "322,2725846,"], strict=True
            )
        ),
        table().replace("\n300,1900000", "\nstress,cycles,runout\n300,1900000"),
        table("", separator=" "),
        table("Thousands of cycles,S,RO", stress=lambda s: "", cycles=lambda n: "").splitlines()[0]
        + "\n"
        + "".join(f"{n / 1000},{s},{int(r)}\n" for s, n, r in zip(STRESS, CYCLES, RUNOUT, strict=True)),
    ],
    ids=lambda _: "",
)
def test_dialects(content, write):
    assert is_clean(read_sn(write(content)))


@pytest.mark.parametrize(
    ("header", "stress", "cycles", "note"),
    [
        ("Stress range,cycles,runout", 2, 1, "halved"),
        ("Δσ [MPa],cycles,runout", 2, 1, "halved"),
        ("Schwingbreite,cycles,runout", 2, 1, "halved"),
        ("stress,Reversals,runout", 1, 2, "reversals"),
        ("stress,2Nf,runout", 1, 2, "reversals"),
        ("stress,kcycles,runout", 1, 1e-3, "1,000"),
        ("stress,N [10⁶],runout", 1, 1e-6, "1,000,000"),
        ("stress,Cycles (x1000),runout", 1, 1e-3, "1,000"),
        ("Tests at R = 0.2\nMax stress,cycles,runout", 2.5, 1, "R = 0.2"),
    ],
)
def test_conversions_are_made_and_said(header, stress, cycles, note, write):
    tests = read_sn(write(table(header, stress=lambda s: repr(s * stress), cycles=lambda n: f"{n * cycles:.12g}")))
    assert is_clean(tests)
    assert note in said(tests)


@pytest.mark.parametrize(
    ("columns", "ratio"),
    [
        ({"max stress": np.array(STRESS) / 0.45, "R": [0.1] * 8}, 0.1),
        ({"Smax": STRESS, "Smin": -np.array(STRESS)}, -1),
        ({"amplitude [MPa]": STRESS, "mean [GPa]": np.array(STRESS) / 1000}, 0),
        ({"Force [kN]": np.array(STRESS) / 20, "Stress [MPa]": STRESS, "Yield stress": [900] * 8}, -1),
        ({"Sa": STRESS, "Sm": [100] * 8}, None),
    ],
)
def test_the_stress_ratio(columns, ratio):
    tests = read_sn(columns | {"cycles": CYCLES, "runout": RUNOUT})
    assert is_clean(tests)
    assert tests.ratio == ratio


def test_mixed_ratios_are_not_pooled():
    mixed = {"Sa": STRESS * 2, "N": CYCLES * 2, "RO": RUNOUT * 2, "R": [-1] * 8 + [0.1] * 8}
    with pytest.raises(InputError, match="`ratio`"):
        read_sn(mixed)
    assert is_clean(read_sn(mixed, ratio=0.1))


def test_a_tie_at_the_longest_life():
    columns = {"stress": [*STRESS, 260], "cycles": [*CYCLES, 10_000_130]}
    tests = read_sn(columns)
    assert tests.runout.sum() == 2
    assert "run-outs" in tests.reading.warnings[0]
    assert [read_sn(columns, runout_at=limit).runout.sum() for limit in ("none", 2e7, "5e6 cycles")] == [0, 0, 3]


def test_a_count_repeats_its_row():
    assert len(read_sn({"stress": STRESS, "cycles": CYCLES, "runout": RUNOUT, "Count": [1] * 7 + [5]})) == 12


def test_a_side_table_is_ignored_aloud(write):
    lines = table().splitlines()
    lines[2] += ',"Staircase (X failure, O run-out)"'
    lines[3] += ",460,,X"
    tests = read_sn(write("\n".join([*lines, ",,,450,O"])))
    assert is_clean(tests)
    assert "ignored" in said(tests)


def test_python_sources():
    frame = pd.DataFrame({"Stress (ksi)": STRESS, "cycles": CYCLES, "runout": RUNOUT})
    for source in (
        frame,
        frame.to_dict("list"),
        frame.to_records(index=False),
        frame.to_numpy(float),
        [list(frame), *frame.to_numpy().tolist()],
    ):
        assert is_clean(read_sn(source))
    assert read_sn(frame).unit == "ksi"


@pytest.mark.parametrize("suffix", ["xlsx", "ods", "xls"])
def test_workbooks_with_several_sheets(suffix, tmp_path):
    rows = [["Wöhler tests"], [], ["", "Spannung", "Zyklen", "Bruch"], ["", "MPa", "", ""]]
    rows += [["", comma(s) if s % 1 else s, n, not r] for s, n, r in zip(STRESS, CYCLES, RUNOUT, strict=True)]

    def save(sheets):
        path = tmp_path / f"book.{suffix}"
        if suffix == "xls":
            import xlwt

            book = xlwt.Workbook()
            for name, content in sheets.items():
                sheet = book.add_sheet(name)
                for i, j, cell in ((i, j, cell) for i, row in enumerate(content) for j, cell in enumerate(row)):
                    sheet.write(i, j, cell)
            book.save(path)
        else:
            with pd.ExcelWriter(path) as writer:
                for name, content in sheets.items():
                    pd.DataFrame([dict(enumerate(row)) for row in content]).to_excel(
                        writer, sheet_name=name, header=False, index=False
                    )
        return path

    tests = read_sn(save({"Info": [["Operator", "shift 2"], ["Rig", 4]], "Data": rows}))
    assert is_clean(tests)
    assert tests.rows[0] == 5
    two = save({"Batch 1": rows[:-2], "Batch 2": rows})
    with pytest.raises(InputError, match="`sheet`"):
        read_sn(two)
    assert is_clean(read_sn(two, sheet="batch 2"))
    assert is_clean(read_sn(two, sheet=2))


def test_overrides(write):
    path = write(table("A,B,C", ("1", "0"), stress=lambda s: str(2 * s)))
    tests = read_sn(path, column={"range": "A", "cycles": 2, "failed": "c"}, unit="ksi")
    assert is_clean(tests)
    assert tests.unit == "ksi"
    with pytest.raises(InputError, match='no column "Sa"'):
        read_sn(path, column={"stress": "Sa"})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table("load case,cycles,Count"), "no stress column"),
        (table(flags=("1", "1")), "every test is a run-out"),
        (table(stress=lambda s: "300"), "two levels"),
        (table().replace("154000", "0"), 'row 4, column "cycles": "0" must be above 0'),
        (table().replace("154000", "15400o"), "row 4.*not a number"),
        (table().replace("154000", ""), "row 4.*empty cell"),
        (table().replace("340,154000", "#N/A,154000"), "row 4.*not a number"),
        (table().replace("380.5,34200", "see note,34200"), "row 2.*not a number"),
        (table().replace("154000,0", "154000,"), "row 4.*neither"),
        (table().replace("154000,0", "154000,2"), "row 4.*not a flag"),
        (table().replace("154000", '"154000'), "row 4.*quotation mark"),
        (table(stress=lambda s: str(700 - s)), "life rises with stress.*rows"),
        (table("max stress,cycles,runout"), "`ratio`"),
        (
            table("stress,cycles,status").replace("51000,0", "51000,1").replace("233000,0", "233000,1"),
            '`column={"runout": "status"}`',
        ),
        (table("stress,cycles,runout", ("1", "0")), '`column={"failed": "runout"}`'),
        (table("stress,cycles", None, cycles=lambda n: f"{n:,}"), "comma inside a number"),
        (table("stress;cycles;runout", stress=lambda s: f"{s:.3f}", separator=";"), "`decimal="),
        (table("stress [furlong/s],cycles,runout"), "`unit"),
        (table("stress,log N,runout"), "logarithms"),
        (table("stress (1000 psi),cycles,runout"), "`unit"),
        (table().replace("51000", "51000*"), "footnote"),
        ("Series,S,N\nR = -1,,\n,400,1e4\n,300,1e5\nR = 0.1,,\n,400,2e3\n", "several stress ratios"),
        (table("stress,Life [h],runout"), "is a time"),
        ("Stress A,Stress B,cycles\n1,2,3\n", "could each be"),
        ("stress,cycles\n", "no rows of numbers"),
        ("", "empty"),
        (b"PK\x03\x04 cut short", "cannot be read"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_refusals_name_the_file_and_the_cause(content, message, write):
    with pytest.raises(InputError, match=f"table.csv: .*{message}"):
        read_sn(write(content))


@pytest.mark.parametrize(
    ("file", "tests", "runouts"),
    [
        ("sn-as-saved/LaminatePanel.csv", 125, 10),
        ("sn-as-saved/fatigue-data-fractures.csv", 30, 8),
        ("sn-as-saved/fatigue-data-plain.csv", 30, 8),
        ("sn-as-saved/Test_dat.xlsx", 452, 92),
        ("shaft/sn_tests_with_side_table.csv", 20, 1),
    ],
)
def test_files_as_their_owners_saved_them(file, tests, runouts):
    read = read_sn(reference(f"data/{file}"))
    assert (len(read), read.runout.sum(), read.unit) == (tests, runouts, "MPa")
    if tests == 125:
        assert read.cycles == pytest.approx(read_sn(reference("data/sn/laminate_panel.csv")).cycles)


@pytest.mark.parametrize(
    ("file", "message"),
    [("sn-as-saved/AlloyT7987.csv", "no stress"), ("sn/steel_yokobori_one_level.csv", "two levels")],
)
def test_real_files_that_give_no_curve(file, message):
    with pytest.raises(InputError, match=message):
        read_sn(reference(f"data/{file}"))


@pytest.mark.parametrize(
    ("name", "extra"),
    [
        ("Nr.", range(1, 9)),
        ("N°", range(1, 9)),
        ("r [mm]", [0.5] * 8),
        ("Tmax [°C]", [500] * 8),
        ("Load amplitude", range(9, 1, -1)),
        ("Mean roughness", [3] * 8),
        ("Displacement amplitude [mm]", [2] * 8),
        ("Mean load [kN]", [0] * 8),
        (
            "Remarks",
            [
                "failed, no crack at weld",
                "retested run-out, failed",
                "machine stopped and restarted",
                *[""] * 4,
                "didn't fail",
            ],
        ),
    ],
)
def test_other_columns_take_no_role(name, extra):
    flags = {} if name == "Remarks" else {"RO": RUNOUT}
    tests = read_sn({name: list(extra), "Stress [MPa]": STRESS, "Schwingspielzahl": CYCLES} | flags)
    assert is_clean(tests)
    assert tests.ratio == -1


@pytest.mark.parametrize(
    ("header", "flags", "factor"),
    [
        ("Δσ/2 [MPa],N,RO", "01", 1),
        ("Halbe Schwingbreite,N Bruch,RO", "01", 1),
        ("Stress pk-pk,Revolutions,RO", "01", 2),
        ("Wechselspannung,Cycles (max 10^7),Status (0=runout)", "10", 1),
        ("Amplitude du cycle,Cycles (runout = 1e7),Rupture", ("R", "NR"), 1),
        ("Kerbradius R = 2\nSa,Cycles to failure or runout,Result", ("Fail", "Pass"), 1),
        ("Sa,N,Failure (1=yes; 0=runout)", "10", 1),
    ],
)
def test_names_that_say_more(header, flags, factor, write):
    tests = read_sn(write(table(header, flags, stress=lambda s: f"±{s * factor}")))
    assert is_clean(tests)
    assert tests.ratio == -1


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("Kraft in N", "N"),
        ("Stress ksi amplitude", "ksi"),
        ("All stresses in ksi\nStress", "ksi"),
        ("Rm = 900 MPa\nStress [ksi]", "ksi"),
        ("UTS 160 ksi\nStress", "MPa"),
        ("Contrainte daN/mm2", "daN/mm2"),
    ],
)
def test_units_in_words(header, unit, write):
    assert read_sn(write(table(f"{header},cycles,runout"))).unit == unit


def test_runouts_can_carry_the_trend_of_a_staircase():
    tests = {"stress": [300, 300, 290, 290, 290, 280, 280], "cycles": [1.8e6, 1.6e6, 1.3e6, 9e5, 1e7, 1e7, 1e7]}
    assert read_sn(tests).runout.sum() == 3


def test_merged_cells_and_a_twin_table(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["Sa", "N", "RO", None, "Sa", "N"])
    for row in zip(STRESS, CYCLES, RUNOUT, strict=True):
        book.active.append([*row, None, 1, 2])
    book.active.merge_cells("A2:A3")
    book.save("merged.xlsx")
    tests = read_sn("merged.xlsx")
    assert is_clean(tests)
    assert "second" in tests.reading.warnings[0]


@pytest.mark.parametrize("limit", [0, "soon"])
def test_each_reader_names_a_bad_runout_limit(limit):
    lives = {"cycles": [900, 4200, 21000, 260000]}
    stresses = lives | {"stress [MPa]": [800, 700, 600, 500]}
    for read, tests in (
        (probfat.read_sn, stresses),
        (probfat.read_strain_life, lives | {"strain [%]": [1.0, 0.6, 0.4, 0.25]}),
        (probfat.read_roughness, stresses | {"rq [um]": [2, 5, 9, 14]}),
    ):
        with pytest.raises(probfat.InputError, match="`runout_at`: "):
            read(tests, runout_at=limit)
