"""Dates, intervals and columns that mean something other than they seem to. The values are invented."""

from datetime import datetime
from math import exp

import pytest
from building import box, case, period, rain
from pytest import approx
from test_weather_formats import ATMOSPH, DAILY, NASA, ghcn_month, millimetres, read

from fem_seepage import CaseError
from fem_seepage.case.tables.datafile import DataFile
from fem_seepage.case.tables.site import read_site

WET = [12.5, 0, 4]
DSSAT = """*WEATHER DATA : Hill farm

@ INSI      LAT     LONG  ELEV   TAV   AMP REFHT WNDHT
  HILL   50.800    4.350   100  10.0  13.0  2.00 10.00
"""
CABO = """* Station name: Hill farm      -99.000: NIL VALUE
* 9       precipitation (mm d-1)
   4.35  50.80   100.  -0.18 -0.55
"""


def dated(head, *dates):
    return head + "\n" + "".join(f"{date} {mm:5.1f}\n" for date, mm in zip(dates, WET, strict=True))


@pytest.mark.parametrize(
    ("text", "keys", "start"),
    [
        (dated(DSSAT + "@DATE  RAIN", 21100, 21101, 21102), {}, datetime(2021, 4, 10)),
        (dated(DSSAT + "@DATE  RAIN", 99364, 99365, "00001"), {}, datetime(1999, 12, 30)),
        (dated(DSSAT + "@DATE  RAIN", 59001, 59002, 59003), {}, datetime(1959, 1, 1)),
        (dated(DSSAT + "@  DATE  RAIN", 2020366, 2021001, 2021002), {}, datetime(2020, 12, 31)),
        (dated("Year-DOY  rain(mm)", "2013-364", "2013-365", "2014-001"), {}, datetime(2013, 12, 30)),
        (dated("date  rain(mm)", 82364, 82365, 83001), {}, datetime(1982, 12, 30)),
        (dated("date  rain(mm)", 21100, 21101, 21102), {"dates": "ordinal"}, datetime(2021, 4, 10)),
        (dated("date  rain(mm)", 21100, 21101, 21102), {"dates": "serial"}, datetime(1957, 10, 7)),
    ],
)
def test_a_year_and_its_day_are_a_date(saved, text, keys, start):
    posed = read(saved(text), **keys)
    assert (posed.start_date, millimetres(posed), posed.warnings) == (start, approx(WET), [])


def test_a_number_that_could_be_either_kind_of_date_is_doubted(saved):
    assert 'dates = "ordinal"' in read(saved(dated("date  rain(mm)", 21100, 21101, 21102))).warnings[0]
    with pytest.raises(CaseError, match=r"row 3.*not a date"):
        read(saved(dated("date  rain(mm)", "2013-365", "2013-366", "2014-001")))


def test_cabo_has_a_line_for_the_station_and_rows_of_codes(saved):
    days = [f"   1 1985 {n:3d}  1200.   1.0   5.0   0.700   3.0 {mm:5.1f}\n" for n, mm in enumerate([*WET, -99], 1)]
    days[1:2] = ["-999 1985   2      1     1     1       3     1     3\n", days[1]]
    days[3:3] = ["   1 1985   3     1.   1.0   1.0   3.000   1.0   3.0\n"]
    for keys in ({}, {"column": 9, "unit": "mm"}):
        posed = read(saved(CABO + "".join(days)), **keys)
        assert (posed.start_date, millimetres(posed), posed.warnings) == (datetime(1985, 1, 1), approx(WET), [])
    with pytest.raises(CaseError, match="missing data"):
        read(saved(CABO + "".join(days)), 4)


HOBO = """"Plot Title: Gauge"
"#","Date Time, GMT-07:00","Rain, mm (LGR S/N: 1)","Coupler Attached","End Of File"
1,2021-05-01 00:00:00,12.5,,,Details
2,2021-05-02 00:00:00,0,,,"Series: Rain, mm"
3,2021-05-02 09:14:07,,Logged,
4,2021-05-03 00:00:00,4,,
5,2021-05-03 08:00:00,,,Logged
"""


def test_a_logged_event_is_no_gap_but_a_missing_reading_is(saved):
    posed = read(saved(HOBO))
    assert (millimetres(posed), posed.warnings) == (approx(WET), [])
    assert "rows 5, 7: a note between the readings" in posed.records[0]["left_out"]
    lines = ["date,rain (mm),remark", *(f"2021-05-0{day} 00:00,1," for day in range(1, 7))]
    assert millimetres(read(saved("\n".join([*lines[:3], "2021-05-02 09:10,,visit", *lines[3:]])))) == approx([1, 1, 1])
    with pytest.raises(CaseError, match=r"row 3.*empty"):
        read(saved("\n".join([*lines[:2], "2021-05-02 00:00,,blocked", *lines[3:]])))


def test_with_llai_hydrus_gives_evapotranspiration_and_leaf_area(saved):
    text = ATMOSPH.replace("f       f       f", "f       f       t", 1).replace(
        " hCritS", " Extinction\n 0.46\n hCritS", 1
    )
    source = {"file": str(saved(text.replace("0.01           0", "0.01           2"))), "unit": "cm/h"}

    def depths(roots, **top):
        time = period(4, {"water_table": 0})
        posed = case("richards", box(1, 1), {"top": rain(0) | top}, {"class": "loam"}, time=time, roots=roots)
        return {key.rpartition(".")[2]: 1000 * each.integral(0, 4) for key, each in posed.series.items()}

    found = depths({"depth": 0.5, "transpiration": source}, evaporation=source)
    assert found == approx({"transpiration": 4.8 * (1 - exp(-0.92)), "evaporation": 1.2 + 4.8 * exp(-0.92)})
    assert depths({"depth": 0.5, "reference_et": source, "leaf_area": 1})["reference_et"] == approx(6)


@pytest.mark.parametrize("head", ["date,Pan evaporation (mm)", "# Evaporation from a class A pan\ndate,evap (mm)"])
def test_a_pan_is_warned_of_until_it_has_its_coefficient(saved, head):
    pan = saved(head + "\n2021-05-01,5\n2021-05-02,10\n")
    assert "pan_coefficient" in read(pan, 2, key="evaporation").warnings[0]
    posed = read(pan, 2, key="evaporation", pan_coefficient=0.7)
    assert (millimetres(posed, key="evaporation"), posed.warnings) == (approx([3.5, 7]), [])


def test_dwd_dates_ten_minutes_at_their_end(saved):
    lines = (f"  9999;2021030100{minute}0;  3; 10; {mm};eor\n" for minute, mm in enumerate([0, 1.5, 0, 0.5]))
    posed = read(saved("STATIONS_ID;MESS_DATUM;  QN;RWS_DAU_10;RWS_10;eor\n" + "".join(lines)), 4 / 144)
    assert millimetres(posed, 1 / 144) == approx([1.5, 0, 0.5, 0], abs=1e-9)


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(
            ghcn_month(202103, *each) for each in [("PRCP", {1: 10, 5: 20}), ("MDPR", {4: 90}), ("DAPR", {4: 3})]
        ),
        "".join(f"USC00000001,2021030{each},,,7,\n" for each in ["1,PRCP,10", "4,DAPR,3", "4,MDPR,90", "5,PRCP,20"]),
        "STATION,DATE,DAPR,MDPR,PRCP\nUS1,2021-03-01,,,10\nUS1,2021-03-04,3,90,\nUS1,2021-03-05,,,20\n",
        "STATION,DATE,MDPR,PRCP\nUS1,2021-03-01,,10\nUS1,2021-03-04,90,\nUS1,2021-03-05,,20\n",
    ],
)
def test_ghcn_spreads_a_total_over_its_days(saved, text):
    assert millimetres(read(saved(text), 5, "2021-03-01")) == approx([1, 3, 3, 3, 2])


@pytest.mark.parametrize(
    ("head", "site"),
    [
        (NASA, {"latitude": -10.68, "elevation": 3994.12}),
        (DSSAT.replace("100", "-99"), {"latitude": 50.8, "wind_height": 10}),
        ("* Longitude: 5 40 E, latitude: 51 30 N, altitude: 7 m.\n", {"latitude": 51.5, "elevation": 7}),
        (
            "Lat: 33.5 S\nElevation (ft): 1000\nWind measured at 3 m\n",
            {"latitude": -33.5, "elevation": 304.8, "wind_height": 3},
        ),
        ("latitude,longitude,elevation\n46.5,9.8,1822.0\n\n", {"latitude": 46.5, "elevation": 1822}),
        ("Elevation: 1,822 m\n", {"elevation": 1822}),
        ("Elevation: 100\nElevation: 900\n", {}),
    ],
)
def test_the_station_is_found_in_the_header(saved, head, site):
    assert read_site(DataFile(saved(head + "date,rain,tmin\n2021-05-01,1,2\n2021-05-02,2,3\n"))) == approx(site)


def test_the_station_is_found_in_its_own_columns_and_lines(saved):
    blank = dated(DSSAT.replace("100", "   ") + "@DATE  RAIN", 21100, 21101, 21102)
    assert read_site(DataFile(saved(blank))) == {"latitude": 50.8, "wind_height": 10}
    assert read_site(DataFile(saved(DAILY["ghcn_access.csv"]))) == {"latitude": 35.5}
    assert read_site(DataFile(saved(DAILY["knmi_query.txt"]))) == {"latitude": 52.1, "elevation": 1.9}
    assert read_site(DataFile(saved(DAILY["silo.csv"]))) == {"latitude": -32.25, "elevation": 274.3}


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        DSSAT
        + "@DATE  SRAD  TMAX  TMIN  VAPR  WIND\n"
        + "".join(f"2118{n} 22.07  21.5  12.3 1.409   240\n" for n in (7, 8)),
        "Latitude: 50.8; Elevation: 328 ft\nTemperatures in °C\ndate,T2M_MAX,T2M_MIN,Sol Rad (Ly/day),"
        "Avg Vap Pres (mBars),WS10M (km/h)\n2021-07-06,21.5,12.3,527.5,14.09,10\n2021-07-07,21.5,12.3,527.5,14.09,10\n",
    ],
)
def test_fao_56s_example_18_needs_no_keys_where_the_file_describes_its_station(saved, text):
    pytest.importorskip("pyet")
    posed = read(saved(text), 1, key="evaporation", method="fao56")
    assert (millimetres(posed, key="evaporation"), posed.warnings) == (approx([3.88], abs=0.02), [])
    high = read(saved(text), 1, key="evaporation", method="fao56", elevation=3000)
    assert "elevation = 3000 is used" in high.warnings[0]
    moved = read(
        saved(text.replace("   100", "  3000").replace("328 ft", "3000 m")), 1, key="evaporation", method="fao56"
    )
    assert (
        millimetres(moved, key="evaporation")
        == millimetres(high, key="evaporation")
        != millimetres(posed, key="evaporation")
    )
