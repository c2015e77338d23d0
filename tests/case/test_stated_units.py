"""A unit that a file states anywhere is used. The values are invented."""

import openpyxl
import pytest
from building import box, case, period
from pytest import approx
from test_weather_formats import millimetres, read

from fem_seepage import CaseError, fit_permeameter
from fem_seepage.case import units
from fem_seepage.case.schema.observations import Observation
from fem_seepage.case.tables.datafile import DataFile
from fem_seepage.case.tables.measurements import Measurand, read_measurements
from fem_seepage.case.tables.record import Calendar
from fem_seepage.case.tables.retention import read_retention

FOOT, PSI = 0.3048, 6.894757 / 9.81


def rows(heading, *cells):
    return f"date,{heading}\n" + "".join(f"2021-05-0{day},{cell}\n" for day, cell in enumerate(cells, 1))


PLAIN = rows("level,temperature", "5,8.1", "6,8.3")


def heads(path, column="level", **keys):
    """In m, with the warnings."""
    base = {"type": "head", "head": {"file": str(path), "column": column} | keys}
    posed = case("richards", box(1, 1), {"bottom": base}, {"class": "loam"}, time=period(1, {"water_table": 0}))
    return posed.series["boundary.bottom.head"].values.tolist(), posed.warnings


@pytest.mark.parametrize(
    ("text", "size"),
    [
        ("Serial_number:\n17\nLEVEL\nUNIT: ft\nOffset: 0.0 m\nTEMPERATURE\nUNIT: °C\n" + PLAIN, FOOT),
        ("Unit: °C\nChannel: temperature\nUnit: ft\nChannel: level\n" + PLAIN, FOOT),
        ("Time series Unit:,cmNAP\n" + PLAIN, 0.01),
        ("# Units: degC for temperature, cm for level\n" + PLAIN, 0.01),
        ("# Elevation in feet\n# Water level in centimetres above the gauge's zero\n" + PLAIN, 0.01),
        ("# level: mm, temperature: (°C)\n" + PLAIN, 0.001),
        (PLAIN + "Note: levels are in tenths of a foot.\n", FOOT / 10),
        ("Unit: US survey feet\n" + PLAIN, FOOT),
        (rows("unit,station,level", "cm,7,5", "cm,7,6"), 0.01),
        (rows("level,unit,depth,unit", "5,ft,1,m", "6,ft,2,m"), FOOT),
        (rows("depth_unit,level_unit,depth,level", "m,ft,1,5", "m,ft,2,6"), FOOT),
        (rows("level", "5 ft", "6ft"), FOOT),
        (rows("level (m NAP)", 5, 6), 1),
        (rows("level (cmH2O)", 5, 6), 0.01),
        (rows("level (mBars)", 5, 6), 0.1 / 9.81),
        ('TOA5,Site\nTIMESTAMP,RECORD,level\nTS,RN,psi\n"","",Smp\n2021-05-01,1,5\n2021-05-02,2,6\n', PSI),
    ],
)
def test_a_unit_is_used_wherever_it_stands(saved, text, size):
    assert heads(saved(text)) == (approx([5 * size, 6 * size]), [])


def test_a_unit_may_change_from_row_to_row(saved):
    assert heads(saved(rows("level,unit", "350,cm", "12,ft", ",?")), gaps="hold")[0][:2] == approx([3.5, 12 * FOOT])
    with pytest.raises(CaseError, match=r"row 4.*no unit"):
        heads(saved(rows("level,unit", "350,cm", "12,ft", "3,")))
    with pytest.raises(CaseError, match="mixes depths and rates"):
        read(saved(rows("rain,unit", "1,mm", "2,mm/h", "1,mm")))


def test_a_long_table_gives_each_quantity_its_unit(saved):
    text = "date,what,value,unit\n" + "".join(f"2021-05-0{n},T,8,°C\n2021-05-0{n},H,{n},ft\n" for n in (1, 2))
    assert heads(saved(text), "value", where={"what": "H"}) == (approx([FOOT, 2 * FOOT]), [])


def test_usgs_describes_its_columns_by_their_codes(saved):
    text = "#  11  00060  Discharge, cubic feet per second\n#  12  00065  Gage height, feet\n#\n"
    text += (
        "agency_cd\tdatetime\t11_00060\t12_00065\n5s\t20d\t14n\t14n\nUSGS\t2021-05-01\t90\t5\nUSGS\t2021-05-02\t95\t6\n"
    )
    assert heads(saved(text), "12_00065") == (approx([5 * FOOT, 6 * FOOT]), [])


@pytest.mark.parametrize("in_format", [True, False])
def test_a_workbook_states_it_in_a_format_or_on_a_sheet_of_notes(tmp_path, in_format):
    book = openpyxl.Workbook()
    for row in [["date", "level"], ["2021-05-01", 5], ["2021-05-02", 6]]:
        book.active.append(row)
    if in_format:
        book.active["B2"].number_format, book.active["B3"].number_format = '0.0" ft"', r"#,##0\ \f\t;[Red]-0"
    else:
        book.create_sheet("Readme").append(["Levels are in feet"])
    book.save(tmp_path / "a.xlsx")
    assert heads(tmp_path / "a.xlsx") == (approx([5 * FOOT, 6 * FOOT]), [])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("UNIT: blorps\n" + PLAIN, "row 1 gives blorps"),
        ("# level in mA\n" + PLAIN, "row 1 gives mA"),
        ("# level in cm x 10\n" + PLAIN, "row 1 gives cm x 10"),
        (rows("level,unit", "5,m", "6,cubits"), r"row 3.*cubits"),
        (rows("level (m)", "5 cm", "6 cm"), "gives m, and the cell gives cm"),
        ("Unit: V\n" + PLAIN, "row 1 gives V"),
        ("Unit: m3/s\n" + PLAIN, "row 1 gives m3/s"),
        ("Einheit: Klafter\n" + PLAIN, "row 1 gives Klafter"),
        ("Level unit: Cubit\n" + PLAIN, "row 1 gives Cubit"),
        ("North field level [mV]\n" + PLAIN, "row 1 gives mV"),
        (rows("level,uom", "5,V", "6,V"), "'uom' gives V"),
        ('TOA5,Site\nTIMESTAMP,level\nTS,cubits\n"",Smp\n2021-05-01,5\n2021-05-02,6\n', "units gives cubits"),
        ("# level in cm\n# level in ft\n" + PLAIN, "row 1 gives cm, and row 2 gives ft"),
    ],
)
def test_a_unit_that_is_unknown_or_disputed_is_refused(saved, text, words):
    with pytest.raises(CaseError, match=words):
        heads(saved(text))


@pytest.mark.parametrize("text", [rows("level (m),unit", "5,cm", "6,cm"), rows("level (m)\n,cm", 5, 6)])
def test_a_heading_stands_against_a_row_or_a_column_of_units_with_a_warning(saved, text):
    values, (warning,) = heads(saved(text))
    assert values == [5, 6]
    assert "gives cm" in warning


@pytest.mark.parametrize(("heading", "cell"), [("observer", "CM"), ("site", "Bar"), ("tide", "in"), ("unit", "Chalk")])
def test_a_column_of_names_gives_no_unit(saved, heading, cell):
    values, (warning,) = heads(saved(rows(f"level,{heading}", f"5,{cell}", f"6,{cell}")))
    assert values == [5, 6]
    assert "states no unit" in warning


def test_the_case_settles_a_dispute_but_does_not_overrule_the_table(saved):
    values, warnings = heads(saved(rows("level (m),unit", "5,cm", "6,cm")), unit="cm")
    assert (values, len(warnings)) == (approx([0.05, 0.06]), 1)
    assert heads(saved("UNIT: blorps\n" + PLAIN), unit="m") == ([5, 6], [])
    with pytest.raises(CaseError, match="disagrees"):
        heads(saved(rows("level,unit", "5,cm", "6,cm")), unit="m")


def test_a_note_does_not_stop_a_table_that_states_its_own_unit(saved):
    for heading, keys in (("level (m)", {}), ("level", {"unit": "m"})):
        values, (warning,) = heads(saved("UNIT: ft\n" + rows(heading, 5, 6)), **keys)
        assert values == [5, 6]
        assert "row 1 gives ft" in warning


@pytest.mark.parametrize(
    "note",
    [
        *("Units: metric", "Unit: 20417", "Hydrologic unit: Upper Fox", "Ground level in feet", "Level (ft): 12"),
        *("Level offset: 0.1 ft", "Water level meter", "Level at Lafayette, IN", "Cable length in feet"),
        *("Unit: Upper aquifer", "Unit = PZ-3", "Level converted from feet", "Level rounded to the nearest cm"),
    ],
)
def test_a_note_about_something_else_gives_no_unit(saved, note):
    values, (warning,) = heads(saved(f"# {note}\n{PLAIN}"))
    assert values == [5, 6]
    assert "states no unit" in warning


@pytest.mark.parametrize("heading", ["level_mod", "level_ma", "level_min"])
def test_the_end_of_a_name_is_not_always_a_unit(saved, heading):
    values, (warning,) = heads(saved(rows(heading, 5, 6)), heading)
    assert values == [5, 6]
    assert "states no unit" in warning


def test_a_title_with_a_word_for_each_column_is_no_row_of_headings(saved):
    values, _ = heads(saved("Cable in feet\ndate  wind  level\n2021-05-01  1  5\n2021-05-02  2  6\n"))
    assert values == [5, 6]


def test_a_column_may_be_called_v(saved):
    assert [each.name for each in DataFile(saved("Sample,gravel\ngradient,V\n1,2\n2,4\n")).columns] == ["gradient", "V"]


def test_files_of_one_record_must_agree_in_their_notes(tmp_path):
    for name, unit, month in (("a", "ft", "05"), ("b", "m", "06")):
        (tmp_path / name).write_text(f"Rain in {unit}\n" + rows("rain", 0, 0).replace("05", month))
    with pytest.raises(CaseError, match="units"):
        read("", 1, file=[str(tmp_path / "a"), str(tmp_path / "b")])


def test_an_assumed_unit_is_warned_of(saved):
    hourly = saved("time,rain\n" + "".join(f"2021-05-01 0{n}:00,{mm}\n" for n, mm in enumerate([0.2, 0, 0.6, 0.4])))
    assert "states no unit, and was read in m/d. Add unit" in read(hourly, 1 / 6).warnings[0]
    assert millimetres(read(hourly, 1 / 6, unit="mm"), 1 / 6) == approx([1.2])
    assert "Add time_unit" in heads(saved("time,level (m)\n0,5\n1,6\n"))[1][0]
    assert heads(saved("Time in hours\ntime,level (m)\n0,5\n24,6\n")) == ([5, 6], [])


def test_the_air_is_taken_off_an_absolute_pressure(saved):
    logger = saved(rows('"Abs Pres, kPa (LGR S/N: 1)",Baro (hPa)', "119.62,1000", "128.43,990"))
    with pytest.raises(CaseError, match=r"absolute.*barometer"):
        heads(logger, "Abs Pres")
    assert heads(logger, "Abs Pres", barometer="Baro") == (approx([2, 3]), [])
    assert heads(logger, "Abs Pres", barometer="100 kPa")[0] == approx([2, 28.43 / 9.81])
    with pytest.raises(CaseError, match="with its unit"):
        heads(logger, "Abs Pres", barometer=101.3)
    diver = saved(rows("Pressure[cm]", 1130, 1140))
    assert "may be absolute" in heads(diver, "Pressure")[1][0]
    assert heads(diver, "Pressure", barometer=0) == (approx([11.3, 11.4]), [])
    assert not heads(saved(rows("level (psig)", 15, 16)))[1]


def test_observations_and_fits_follow_the_same_rule(saved):
    source = Observation(field="head", file=str(saved("well,reading,unit\nA,9.81,kPa\nB,150,cm\n")), column="reading")
    assert read_measurements(source, Measurand(units.LENGTH, "m"), Calendar()).values == approx([1, 1.5])
    points, account = read_retention(DataFile(saved("Suction in pF; theta in %\nsuction,theta,k\n1,40,1\n2,30,0.1\n")))
    assert points == {"suction": approx([0.1, 1]), "theta": approx([0.4, 0.3]), "k": approx([1, 0.1])}
    assert ["'k': it states no unit" in each for each in account.warnings] == [True]
    with pytest.raises(CaseError, match="mV"):
        read_retention(DataFile(saved("suction (cm),theta (mV)\n1,0.4\n2,0.3\n")))
    test = "velocity,gradient\n" + "".join(f"{2 * n},{n}\n" for n in range(1, 6))
    found = fit_permeameter(saved(test + "Velocity in cm/h\n")).summary
    assert found["models"]["darcy"]["parameters"]["k"] == approx(0.48)
    assert "states no unit" in fit_permeameter(saved(test)).summary["warnings"][0]
