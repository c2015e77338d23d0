"""Tables that are easy to misread, each with its right value."""

import re
import tomllib
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from building import box, case, period, rain, water
from drawn_layouts import attempt
from pytest import approx
from test_weather_formats import millimetres, read

from fem_seepage import Case, CaseError, fit_retention, solve
from fem_seepage.case import units
from fem_seepage.case.tables.record import Calendar, TableColumn, read_record


@pytest.fixture
def table(tmp_path):
    def write(content):
        if isinstance(content, str):
            (tmp_path / "a.csv").write_text(content, encoding="utf-8")
            return tmp_path / "a.csv"
        book = openpyxl.Workbook()
        for row in content:
            book.active.append(row)
        book.save(tmp_path / "a.xlsx")
        return tmp_path / "a.xlsx"

    return write


def days(heading, *values):
    return f"date,{heading}\n" + "".join(f"2021-03-{day:02d},{value}\n" for day, value in enumerate(values, 1))


@pytest.mark.parametrize(
    ("heading", "size"),
    [
        ("Rain (mm) daily", 1),
        ("rain (mm)*", 1),
        ("Rain inches", 25.4),
        ("Rain (Inches)", 25.4),
        ("Rain mm/Day", 1),
        ("rain_mm_tot", 1),
        ("mm rain", 1),
        ("Rain in cm", 10),
        ("Rain (in)", 25.4),
        ("Rain (in mm)", 1),
        ("Rain [0.1 mm]", 0.1),
        ("Rain (1/10 mm)", 0.1),
        ("Rain in tenths of mm", 0.1),
        ("Rain (hundredths of an inch)", 0.254),
        ("Rain (gauge 2) [mm]", 1),
        ("Rain (mm) (gauge 2)", 1),
        ("Rain (mm) per hour", 24),
        ("Rain (mm day-1)", 1),
        ("Rain (mm/12 h)", 2),
        ("Rain (l/m²)", 1),
        ("Rain (in.)", 25.4),
        ("Rain_in_Tot", 25.4),
        ("RainMM", 1),
        ("Rain (mm) (24 h)", 1),
        ("Pluie mm/heure", 24),
        ("Rain (kg m-2)", 1),
    ],
)
def test_the_unit_is_found_wherever_the_heading_has_it(table, heading, size):
    assert millimetres(read(table(days(heading, 4, 8.5, 2)), column=2)) == approx(np.array([4, 8.5, 2]) * size)


TOA5 = """"TOA5","Plot7","CR1000","1111","CR1000.Std.32","CPU:plot.CR1","2222","Daily"
"TIMESTAMP","RECORD","BattV_Min","Rain_mm_Tot"
"TS","RN","Volts","mm"
"","","Min","Tot"
""" + "".join(f'"2021-03-0{n + 1} 00:00:00",{n},12.6,{mm}\n' for n, mm in enumerate([4, 0, 12.5, 1.5, 0]))
TENTHS = "# STN,DATE,   TG,   RH\n\n999,20210301,51,40\n999,20210302,48,-1\n999,20210303,60,125\n"
WET = [4, 0, 12.5]


@pytest.mark.parametrize(
    ("content", "keys", "depths"),
    [
        (TOA5, {"column": "Rain_mm_Tot"}, [0, 12.5, 1.5]),
        (TENTHS, {"column": "RH", "unit": "0.1 mm", "trace": -1}, WET),
        ("Year,Month,Day,Rain (mm)\n2021,02,27,4.0\n2021,02,28,0\n2021,03,01,12.5\n", {}, WET),
        ("year,doy,rain (mm)\n2020,365,4\n2020,366,0\n2021,1,12.5\n", {}, WET),
        ("J,M,T,N (mm)\n21,2,27,4\n21,2,28,0\n21,3,1,12.5\n", {"column": 4, "time_column": ["J", "M", "T"]}, WET),
        (
            "ID;MESS_DATUM;R1\n9;2021030100;0.4\n9;2021030101;1.2\n",
            {"column": "R1", "unit": "mm", "gaps": "zero"},
            [1.6, 0, 0],
        ),
        (" t  Prec\n 1  0.40\n 2  0.00\n 3  1.25\n", {"unit": "cm/d", "stamp": "end"}, WET),
        (days("rain (mm)", 4, 0, 12.5, "", "broken", -9999), {}, WET),
        (days("rain (mm)", 4, "", 12.5), {"gaps": "zero"}, WET),
        (days("rain (mm)", 4, "T", 12.5), {}, WET),
        (days("cumulative rain (mm)", 10, 14, 14, 26.5), {"cumulative": True}, WET),
        ("date,rain (mm)\n2021-03-03,12.5\n2021-03-02,0\n2021-03-01,4\n", {}, WET),
        (
            "date        tmin  rain(mm)\n2021-03-01   1.5   4.0\n2021-03-02         0.0\n2021-03-03   2.5  12.5\n",
            {},
            WET,
        ),
        ("time,rain (mm/d)\n0,4\ntime,rain (mm/d)\n1,0\n# time checked,ok\n2,12.5\n", {}, WET),
        (days("260,270", "1,4", "1,0", "1,12.5"), {"column": "270", "unit": "mm"}, WET),
        ("station,lat\n7,52.1\ntime (d),rain (mm)\n0,4\n1,0\n2,12.5\n", {}, WET),
        ([["time", "rain (mm)"], *([timedelta(hours=12 * n), 2 * n + 1] for n in range(4))], {}, [4, 12, 0]),
    ],
)
def test_a_record_gives_its_right_depths(table, content, keys, depths):
    assert millimetres(read(table(content), **keys)) == approx(depths)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "keys", "depths"),
    [
        (days("rain", *WET), {}, WET),
        (days("rain", 40, 0, 325), {}, [4, 0, 32.5]),
        ("day,rain (mm/d)\n1,4\n2,0\n3,12.5\n", {}, WET),
        (TENTHS, {"column": "RH", "unit": "0.1 mm"}, WET),
        (days("rain (mm)", 4, "NA", 12.5), {}, WET),
        (days("Cum. rain (mm)", 0, 4, 4, 16.5), {}, WET),
        (days("rain (mm) x10", 40, 0, 125), {}, WET),
    ],
)
def test_following_a_refusal_gives_the_right_depths(table, content, keys, depths):
    with pytest.raises(CaseError, match=r"a\.csv") as refusal:
        read(table(content), **keys)
    advice = re.search(r'(?:[Aa]dd|such as) (\w+ = (?:"[^"]*"|-?\w+))', str(refusal.value))[1]
    assert millimetres(read(table(content), **keys, **tomllib.loads(advice))) == approx(depths)


def test_formulas_without_saved_values_are_named(table):
    rows = [["date", "rain (mm)"], [datetime(2023, 5, 20), 4], ["=A2+1", 8.5], ["=A3+1", 2]]
    with pytest.raises(CaseError, match=r"row 3.*formula with no saved value"):
        read(table(rows))


def test_dew_is_clipped_with_a_warning_and_a_code_is_not(table):
    posed = read(table(days("ET (mm)", 0.3, -0.02, 0.2)), key="evaporation")
    assert millimetres(posed, key="evaporation") == approx([0.3, 0, 0.2])
    assert "row 3" in posed.warnings[0]
    with pytest.raises(CaseError, match=r"row 3.*negative"):
        read(table(days("ET (mm)", 0.3, -9, 0.2)), key="evaporation")


def test_a_stated_unit_is_believed_with_a_warning(table):
    posed = read(table(days("rain (m)", *WET)))
    assert millimetres(posed) == approx([4000, 0, 12500])
    assert "12,500 mm" in posed.warnings[0]
    assert not read(table("time (d),rain (m/d)\n0,2.4\n0.04,0\n")).warnings  # a cloudburst


def test_a_ditch_level_in_centimetres_is_doubted(table):
    ditch = {"ditch": water({"file": str(table(days("ditch", 120, 135, 130)))})}
    with pytest.raises(CaseError, match='unit = "cm"'):
        case(
            "richards", {"kind": "ditch", "spacing": 9, "depth": 2}, ditch, {"class": "loam"}, time=period(2, "steady")
        )


def test_every_row_and_column_is_used_or_listed(table):
    text = "Gauge 4\ndate,wind,Rain (mm) daily\n2021-03-01,3,4\n# cleaned\n2021-03-02,3,1\n2021-03-03,3,\nTotal,,5\n"
    (record,) = read(table(text), end=2).records
    assert [record[key] for key in ("rows", "first", "last", "unit", "total_mm")] == [
        3,
        "2021-03-01",
        "2021-03-03",
        "mm",
        5,
    ]
    assert [each.partition(":")[0] for each in record["left_out"]] == [
        *("row 1", "row 4", "row 7", "column wind", "'daily' in the heading", "row 6")
    ]


def test_a_changed_period_reads_the_record_again(table):
    posed = read(table(days("rain (mm)", 4, 0, 12.5, "", 1)))
    assert posed.replace({"soil.0.k": 2}).records == posed.records
    assert Case(**posed.to_dict()).start_date == posed.replace({"time.end": 2}).start_date == datetime(2021, 3, 1)
    assert millimetres(posed.replace({"time.start": "2021-03-02", "time.end": 2})) == approx([0, 12.5])
    with pytest.raises(CaseError, match=r"row 5.*empty"):
        posed.replace({"time.end": 5})
    assert millimetres(posed.replace({"time.end": 5, "boundary.top.rate.gaps": "zero"})) == approx([*WET, 0, 1])


def test_readings_keep_their_own_times_and_gaps(table):
    source = TableColumn(file=str(table("date,level (cm)\n2021-03-02 06:00,-74\n2021-03-09,\n2021-04-01,-81\n")))
    calendar = Calendar()
    record = read_record(source, units.LENGTH, calendar)
    assert record.times.tolist() == [0, 6.75, 29.75]
    assert record.values == approx([-0.74, np.nan, -0.81], nan_ok=True)


def loam(centimetres):
    return 0.08 + 0.35 * (1 + (0.036 * centimetres) ** 1.56) ** (1 / 1.56 - 1)


SUCTIONS = [0, 10, 32, 100, 200, 500, 2500, 16000]


def fitted(path):
    found = fit_retention(path).summary["models"]["van-genuchten"]["parameters"]
    return found["theta_s"], found["alpha"]


def test_pf_is_the_logarithm_of_centimetres(table):
    rows = "".join(f"{np.log10(max(h, 1)):.6f},{loam(h):.6f}\n" for h in SUCTIONS)
    assert fitted(table("pF,theta\n" + rows)) == approx((0.43, 3.6), rel=1e-3)


def test_suction_without_a_unit_is_not_taken_for_kilometres(table):
    rows = "".join(f"{h},{loam(h):.6f}\n" for h in SUCTIONS)
    with pytest.raises(CaseError, match=r"'h \(cm\)'"):
        fitted(table("h,theta\n" + rows))
    assert fitted(table("h (cm),theta\n" + rows)) == approx((0.43, 3.6), rel=1e-3)


@pytest.mark.parametrize(("shown", "scale"), [("0.0%", 1), ('0.0"%"', 100), ("General", 100)])
def test_a_percent_cell_is_divided_once(table, shown, scale):
    path = table([["suction (cm)", "theta (%)"], *([h, scale * loam(h)] for h in SUCTIONS)])
    book = openpyxl.load_workbook(path)
    for cell in book.active["B"][1:]:
        cell.number_format = shown
    book.save(path)
    assert fitted(path) == approx((0.43, 3.6), rel=1e-3)


def test_a_clay_with_a_very_negative_l_drains_under_unit_gradient():
    curve = {"kind": "van-genuchten", "theta_r": 0.1, "theta_s": 0.4, "alpha": 0.8, "n": 1.1, "l": -14}
    saturation = (1 + 0.8**1.1) ** (-1 / 11)  # at a suction of 1 m
    k = saturation**-14 * (1 - (1 - saturation**11) ** (1 / 11)) ** 2
    ends = {"top": rain(k), "bottom": {"type": "free-drainage"}}
    posed = case("richards", box(1, 1), ends, {"k": 1, "retention": curve}, probes={"middle": [0.5, 0.5]})
    assert solve(posed).summary["probes"]["middle"]["pressure_head"] == approx(-1, rel=0.01)
    with pytest.raises(CaseError, match="keep it above -22"):
        posed.replace({"soil.0.retention.l": -23})


@pytest.mark.parametrize("seeds", [range(120), pytest.param(range(120, 1200), marks=pytest.mark.slow)])
def test_a_table_laid_out_in_any_way_is_never_misread(tmp_path, seeds):
    outcomes = []
    for seed in seeds:
        drawn, outcome, message = attempt(seed, tmp_path)
        assert outcome != "misread", seed
        if not drawn.flaw and "could have the day or the month first" not in message:
            outcomes.append(outcome)
            assert outcome == "right" or drawn.place not in ("heading", "row", "case"), (seed, message)
    assert outcomes.count("right") > 0.9 * len(outcomes)
