import math
import re
import zipfile

import numpy as np
import pytest

from pydispatch import Case, CaseError, CaseWarning, Fuel, limits
from pydispatch.files import load_case

CLEAN = """\
unit,p_min,p_max,cost_quadratic,cost_linear,cost_constant
São João,100,1600,0.002,7.125,1561.5
Birch,50,200,0.005,-8,78
"""
EXPECTED = Case(
    name="units",
    demand=500,
    names=["São João", "Birch"],
    p_min=[100, 50],
    p_max=[1600, 200],
    cost_quadratic=[0.002, 0.005],
    cost_linear=[7.125, -8],
    cost_constant=[1561.5, 78],
)
HEADER, FIRST, SECOND = CLEAN.splitlines()
ROWS = [HEADER.split(","), ["São João", 100, 1600, 0.002, 7.125, 1561.5], ["Birch", 50, 200, 0.005, -8, 78]]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
ALIGNED = """\
Unit name   Pmin (MW)  Pmax (MW)  c2     c1     c0
São João    100        1600       0.002  7.125  1561.5
Birch       50         200        0.005  -8     78
"""
SAME = {
    "clean": CLEAN,
    **{
        code: CLEAN.encode(code)
        for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t").replace("\n", "\t\n"),
    "spaces after commas": CLEAN.replace(",", ", "),
    "decimal commas": EUROPEAN,
    "semicolons and points": CLEAN.replace(",", ";"),
    "declared delimiter": "sep=;\n" + EUROPEAN,
    "quoted decimal commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "grouped": EUROPEAN.replace("1561", "1.561").replace("1600", "1\u202f600"),
    "true minus": CLEAN.replace("-8", "−8"),
    "powers of ten": CLEAN.replace("0.002", "2×10^-3").replace("0.005", "5D-3"),
    "titles": "Units of 2024,,,\nDemand,500\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,,,\n\n"),
    "empty first column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "index": f",{HEADER}\n0,{FIRST}\n1,{SECOND}",
    "comments": f"# made by hand\n{HEADER}\n{FIRST}\n# the small one\n{SECOND}",
    "repeated header": f"{HEADER}\n{FIRST}\n{HEADER}\n{SECOND}",
    "row of measures": f"{HEADER}\n,MW,MW,$/MW²h,$/MWh,$/h\n{FIRST}\n{SECOND}",
    "wordy header": CLEAN.replace(
        HEADER, "NAME,Min (MW),P_MAX_MW,Quadratic Cost [$/(MW^2 h)],Cost Linear,c0 ($/h)"
    ),
    "reversed columns": "\n".join(",".join(line.split(",")[::-1]) for line in CLEAN.splitlines()),
    "aligned": ALIGNED,
    "aligned decimal commas": ALIGNED.replace(".", ","),
    "single spaces": "# " + CLEAN.replace("São João", '"São João"').replace(",", " "),
    "markdown": "\n".join(
        f"| {line.replace(',', ' | ')} |" for line in (HEADER, "---," * 5 + "---", FIRST, SECOND)
    ),
}


def with_column(heading, first, second):
    return f"{HEADER},{heading}\n{FIRST},{first}\n{SECOND},{second}\n"


@pytest.mark.parametrize("form", SAME)
def test_each_form_gives_the_clean_result(write, form):
    assert load_case(write(SAME[form]), demand=500) == EXPECTED


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (with_column("valve_amplitud", 1, 2), "ignored column 'valve_amplitud'"),
        (with_column("fuel", "coal", "oil"), "ignored column 'fuel'"),
        (CLEAN + "Total,150,1800,0.007,-0.875,1639.5", r"row 4 \('Total'\) is not read"),
        (CLEAN + "Source: a report", "row 4 .* is not read"),
        (CLEAN + "# Cedar,1,2,3,4,5", "row 4 is read as a comment"),
        (CLEAN.replace("1600", '"1,600"'), "'1,600' are read as 1600"),
        (EUROPEAN.replace("1600", "1.600"), "'1.600' are read as 1600"),
        (f"{HEADER},valve_amplitude\n{FIRST}\n{SECOND}", "row 2 is short"),
    ],
)
def test_what_is_inferred_is_reported(write, text, warning):
    with pytest.warns(CaseWarning, match=f"units.csv: .*{warning}"):
        assert load_case(write(text), demand=500) == EXPECTED


def test_a_doubtful_code_page_is_reported(write):
    with pytest.warns(CaseWarning, match="Windows-1252"):
        case = load_case(write(CLEAN.replace("São João", "Волга").encode("cp1251")), demand=500)
    assert case.replace(names=EXPECTED.names) == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("200", "2OO"), "row 3, column 'p_max': '2OO' is not a number"),
        (CLEAN.replace("200", "2_00"), "row 3, column 'p_max'"),
        (CLEAN.replace("200", "10²"), "row 3, column 'p_max'"),
        (CLEAN.replace("200", "1e999"), "row 3, column 'p_max': .*finite"),
        (CLEAN.replace("0.005", "NA"), "row 3, column 'cost_quadratic': .*no value"),
        (
            "Title\n\n" + ALIGNED.replace("50 ", "250"),
            r"row 5, column 'Pmin \(MW\)': unit Birch: p_min 250 is above",
        ),
        (CLEAN.replace("0.005", "0,005"), "row 3: '78' lies past the last column"),
        (CLEAN.replace("Birch", '"Birch'), "row 3: a quotation mark is never closed"),
        (CLEAN.replace("Birch", ""), "row 3, column 'unit': the unit has no name"),
        (CLEAN.replace("Birch", "São João"), "row 3, column 'unit': .* also in row 2"),
        (CLEAN.replace("p_max", "p_mx"), "no column holds p_max .*'p_mx'"),
        (with_column("Pmax", 1, 2), "'p_max' and column 'Pmax' both hold p_max"),
        (with_column("c3", 1e-6, 0), "cubic"),
        (with_column("Po,UR", "100,5", ",5"), "row 3, column 'Po'"),
        (with_column("valve_amplitude,valve_frequency", "5,0.1", "5,"), "row 3, column 'valve_frequency'"),
        (with_column("zones", "", "60-70-80"), "row 3, column 'zones': .*not a list of zones"),
        (with_column("zones", "", "70-60"), "row 3, column 'zones': .*reversed"),
        ('p_min,p_max,cost_linear\n1,"1,600",7', "row 2, column 'p_max': '1,600' could be 1.600 or 1600"),
        ("p_min p_max cost_linear cost_constant\n1 20 3 4\n1 20 4", "row 3 has 3 cells where row 1 has 4"),
        (EUROPEAN.replace("0,00", "0.00"), "row 2, column 'cost_linear': '7,125' could be"),
        ("p_min,p_max\n1,2", "no column holds a cost"),
        (HEADER, "no rows"),
        (" \n", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not a text file"),
        (b"\xd0\xcf\x11\xe0", r"old \.xls"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_a_mistake_is_placed(write, text, message):
    with pytest.raises(CaseError, match=f"units.csv: .*{message}"):
        load_case(write(text), demand=500)


@pytest.mark.parametrize(
    "heading", ["p_max (kW)", "p_max [p.u.]", "p_max_kw", "p_max in GW", "p_max/pu", "p_max (x10^3 MW)"]
)
def test_other_measures_are_not_taken_as_megawatts(write, heading):
    path = write(CLEAN.replace("p_max", heading))
    with pytest.raises(CaseError, match="works in MW") as refusal:
        load_case(path, demand=500)
    assert not re.search(r"--columns|--column \W?p_max=", str(refusal.value))
    with pytest.warns(CaseWarning, match="not converted"):
        assert load_case(path, demand=500, columns=HEADER) == EXPECTED


def test_the_header_gives_the_units_of_measure(write):
    text = with_column("emission_constant (t/h)", 1, 2).replace("cost_constant", "cost_constant (€/h)")
    case = load_case(write(text), demand=500)
    assert (case.cost_unit, case.emission_unit) == ("€/h", "t/h")


def test_bad_sources_are_refused(write, tmp_path):
    for source, message in [
        (write(CLEAN), "holds no demand"),
        (tmp_path / "absent.csv", "absent.csv: cannot read it: No such file"),
        (tmp_path, "cannot read it"),
        ("santos4", "the built-in cases are .*santos40"),
        ("", "not a file name"),
        (3, "not from int"),
    ]:
        with pytest.raises(CaseError, match=message):
            load_case(source)


@pytest.mark.parametrize(
    "top", ["", "My units\n", "v,w,x,y,z,t,u\n", "Title\nv,w,x,y,z,t,u\n", "0,1,2,3,4,5,6\n"]
)
@pytest.mark.parametrize("columns", [HEADER + ", skip", [*HEADER.split(","), None]])
def test_columns_names_the_columns(write, top, columns):
    assert load_case(write(f"{top}{FIRST},9\n{SECOND},9"), demand=500, columns=columns) == EXPECTED


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (None, "no header names its 6 columns.*\n +--columns NAME(,NAME){5}$"),
        ("p_min,p_max", "2 names, but the table has 6"),
        (HEADER.replace("cost_linear", "b"), "unknown name 'b'"),
        (5, "must be a list"),
    ],
)
def test_bad_columns_are_refused(write, columns, message):
    with pytest.raises(CaseError, match=message):
        load_case(write(f"{FIRST}\n{SECOND}"), demand=500, columns=columns)


def test_a_bad_first_row_is_not_taken_for_a_header(write):
    with pytest.raises(CaseError, match="row 1, column 3"):
        load_case(write(f"Alder,100,x,x,x,x\n{SECOND}"), demand=500, columns=HEADER)


@pytest.mark.parametrize(
    ("cell", "zones"),
    [
        ("180-200", [(180, 200)]),
        ("180–200; 300 to 320.5", [(180, 200), (300, 320.5)]),
        ("180-200,300-320", [(180, 200), (300, 320)]),
        ("180,5-200,5", [(180.5, 200.5)]),
        ("[180 200] [300, 320]", [(180, 200), (300, 320)]),
        ("-20--1e-05", [(-20, -1e-5)]),
        *((none, []) for none in ("0-0", "150-150", "NA", "-", "", "[]")),
    ],
)
def test_zones(write, cell, zones):
    case = load_case(write(with_column("POZ", f'"{cell}"', "")), demand=500)
    assert case.prohibited_zones == (tuple(zones), ())


def test_blank_optional_cells(write):
    text = with_column(
        "valve_amplitude,valve_frequency,Po,UR,DR,emission_linear", "5,0.1,120,NA,30,", "NA,,,,,"
    )
    with pytest.warns(CaseWarning, match="without a p_previous, as in row 3"):
        case = load_case(write(text), demand=500)
    assert case == EXPECTED.replace(
        valve_amplitude=[5, 0],
        valve_frequency=[0.1, 0],
        p_previous=[120, EXPECTED.p_max[1]],
        ramp_down=[30, math.inf],
    )
    with pytest.warns(CaseWarning, match="emission_linear is read as 0 .* row 3"):
        assert load_case(write(with_column("emission_linear", 2, "")), demand=500).emission_linear[1] == 0


def test_aligned_text_with_an_empty_cell(write):
    text = "Pmin  Pmax  UR  Po   c1  c0\n10    90        50   2   1\n10    80    5   40   3   1"
    case = load_case(write(text), demand=100)
    assert (case.ramp_up.tolist(), case.p_previous.tolist()) == ([math.inf, 5], [50, 40])


def test_fuel_rows(write):
    text = "unit,fuel,p_min,p_max,cost_linear,Po,UR\nA,oil,50,90,3,60,9\n,coal,10,50,2,,\nB,,0,40,4,20,5\n"
    with pytest.warns(CaseWarning, match="read as its fuels or cost segments: A"):
        case = load_case(write(text), demand=100)
    coal, oil = (
        Fuel(name="coal", p_min=10, p_max=50, cost_linear=2),
        Fuel(name="oil", p_min=50, p_max=90, cost_linear=3),
    )
    assert case.fuels == ((coal, oil), ())
    assert np.array([case.p_min, case.cost_linear, case.ramp_up]).tolist() == [[10, 0], [0, 4], [9, 5]]
    with pytest.raises(CaseError, match=r"rows 2, 3, column 'p_min': unit A: fuels .* overlap"):
        load_case(write(text.replace("10,50", "10,55")), demand=100)
    with pytest.raises(CaseError, match="row 3, column 'Po': an earlier row"):
        load_case(write(text.replace("2,,", "2,61,")), demand=100)
    with pytest.warns(CaseWarning, match="cost segments"):
        assert len(load_case(write("unit,p_min,p_max,cost_linear\nA,0,5,1\nA,5,9,2"), demand=6)) == 1


def test_workbooks(workbook):
    shifted = [["Fleet"], [], *([None, *row] for row in ROWS)]
    assert load_case(workbook(Notes=[["See the next sheet"]], Units=shifted), demand=500) == EXPECTED
    with pytest.warns(CaseWarning, match="only 'Old' is read"):
        assert load_case(workbook(Old=ROWS, New=ROWS[:2]), demand=500) == EXPECTED
    assert load_case(workbook(Units=[ROWS[0], ["=Birch", *ROWS[2][1:]]]), demand=60).names == ("=Birch",)


def test_a_formula_gives_its_saved_result_or_an_error(workbook, tmp_path):
    path = workbook(Units=[*ROWS[:2], [*ROWS[2][:-1], "=6*13"]])
    with pytest.raises(CaseError, match="row 3, column 'cost_constant': '=6"):
        load_case(path, demand=500)
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(tmp_path / "units.xlsm", "w") as calculated:
        for member in source.namelist():
            calculated.writestr(member, re.sub(rb"<v ?/>|<v></v>", b"<v>78</v>", source.read(member)))
    assert load_case(tmp_path / "units.xlsm", demand=500) == EXPECTED


def test_frames_and_mappings(write):
    pandas = pytest.importorskip("pandas")
    frame, expected = pandas.read_csv(write(CLEAN)), EXPECTED.replace(name=None)
    named = frame.set_index("unit")
    for source in (
        frame,
        frame.convert_dtypes(),
        named,
        named.rename_axis(None),
        frame.to_dict("list"),
        frame.to_dict(),
    ):
        assert load_case(source, demand=500) == expected
    assert load_case(EXPECTED.to_dict()) == EXPECTED
    case = load_case({"Pmin": 0, "Pmax": np.array([5, 6]), "linear": 2, "zones": [[(1, 2)], None]}, demand=4)
    assert case == Case(demand=4, p_min=0, p_max=[5, 6], cost_linear=2, prohibited_zones=[[(1, 2)], []])
    with pytest.raises(CaseError, match="data frame: row 2, column 'p_max'"):
        load_case(frame.assign(p_max=pandas.array([1600, None], dtype="Int64")), demand=500)
    with pytest.raises(CaseError, match="'p_max' has 1 values, but column 'p_min' has 2"):
        load_case({"p_min": [1, 2], "p_max": [3]}, demand=2)


def test_limits_are_checked_before_reading(write, workbook, monkeypatch):
    with (huge := write("", "huge.csv")).open("wb") as stream:
        stream.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(CaseError, match="bytes is more than the limit"):
        load_case(huge, demand=1)
    with pytest.raises(CaseError, match="rows is more than the limit"):
        load_case(write(HEADER + "\n" * 2 * limits.MAX_UNITS), demand=1)
    with pytest.raises(CaseError, match="values in one list is more than the limit"):
        load_case(write('{"p_min": [' + "0," * limits.MAX_UNITS + "0]}", "case.json"))
    with pytest.raises(CaseError, match="cells is more than the limit"):
        load_case(write(f"{HEADER}{',' * 50_000}\n" + f"{SECOND}\n" * 2_500), demand=1)
    packed = workbook(Units=ROWS)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", packed.stat().st_size)
    with pytest.raises(CaseError, match="bytes when unpacked"):
        load_case(packed, demand=1)


def test_a_large_table_loads(write):
    path = write(HEADER + "".join(f"\nG{i},10,{100 + i},0.001,7.5,{i}.25" for i in range(100_000)))
    assert load_case(path, demand=5e6).p_max[-1] == 100_099
