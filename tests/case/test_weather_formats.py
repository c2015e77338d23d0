"""Weather files in the layouts that agencies, loggers and other models write. The values are invented."""

import gzip
import json
import zipfile
from datetime import date, datetime

import pytest
from building import box, case, period, rain
from pytest import approx

from fem_seepage import CaseError

DAYS = [(date(2021, 2, 27), 4.0), (date(2021, 2, 28), 0.0), (date(2021, 3, 1), 12.7)]


def daily(head, row, foot=""):
    lines = (row.format(d=day, n=day.timetuple().tm_yday, mm=mm, tenths=round(10 * mm)) for day, mm in DAYS)
    return head + "\n" + "\n".join(lines) + "\n" + foot


def read(path, end=3, start=None, key="rate", **keys):
    time = period(end, {"water_table": 0}) | ({"start": start} if start else {})
    top = rain(0) | {key: {"file": str(path)} | keys}
    return case("richards", box(1, 1), {"top": top}, {"class": "loam"}, time=time)


def millimetres(posed, step=1, key="rate"):
    series = posed.series[f"boundary.top.{key}"]
    return [1000 * series.integral(n * step, (n + 1) * step) for n in range(round(posed.time.end / step))]


def ghcn_month(month, element, values):
    return f"USC00000001{month}{element}" + "".join(f"{values.get(day, -9999):5d}  7" for day in range(1, 32))


KNMI_LEGEND = """BRON: KONINKLIJK NEDERLANDS METEOROLOGISCH INSTITUUT (KNMI)
Opmerking: verzonnen waarden, alleen voor een test.

YYYYMMDD  = Datum (YYYY=jaar MM=maand DD=dag) / Date (YYYY=year MM=month DD=day)
TG        = Temperatuur (in 0.1 graden Celsius) / Temperature in (0.1 degrees Celsius)
RH        = Neerslag (in 0.1 mm) (-1 voor <0.05 mm) / Precipitation (in 0.1 mm) (-1 for <0.05 mm)
"""
NASA = """-BEGIN HEADER-
NASA/POWER Source Native Resolution Daily Data
Dates (month/day/year): 02/27/2021 through 03/01/2021 in LST
Location: latitude  -10.68   longitude -76.26
elevation from MERRA-2: Average for 0.5 x 0.625 degree lat/lon region = 3994.12 meters
The value for missing source data: range: -999
parameter(s):
T2M             MERRA-2 Temperature at 2 Meters (C)
PRECTOTCORR     MERRA-2 Precipitation Corrected (mm/day)
-END HEADER-
"""
CANADA = (
    '"Longitude (x)","Latitude (y)","Station Name","Climate ID","Date/Time","Year","Month","Day","Data Quality",'
    '"Max Temp (°C)","Total Rain (mm)","Total Rain Flag","Total Precip (mm)","Total Precip Flag","Snow on Grnd (cm)"'
)
BOM = (
    "Product code,Bureau of Meteorology station number,Year,Month,Day,Rainfall amount (millimetres),"
    "Period over which rainfall was measured (days),Quality"
)
DAILY = {
    "knmi.txt": daily(
        KNMI_LEGEND + "\n# STN,YYYYMMDD,   FG,   TG,   RH\n", "  999,{d:%Y%m%d},     ,   51,{tenths:5d}"
    ).replace(",    0", ",   -1"),
    "knmi_query.txt": daily(
        "# STN   LON(east)   LAT(north)  ALT(m)  NAME\n# 999   5.180   52.100   1.90   Plaats\n"
        "# RH   : Neerslag (in 0.1 mm) (-1 voor <0.05 mm)\n# STN,YYYYMMDD,   RH\n#",
        "  999,{d:%Y%m%d},{tenths:5d}",
    ),
    "knmi_gauge.txt": daily("RD = 24-uur som\n\nSTN,YYYYMMDD,   RD,   SX,", "999,{d:%Y%m%d},{tenths:5d},    0,"),
    "ghcn_access.csv": daily(
        '"STATION","DATE","LATITUDE","NAME","PRCP","PRCP_ATTRIBUTES","SNOW"',
        '"USC00000001","{d}","35.5","PLACE, NC US","{tenths:5d}",",,7,0700",',
    ),
    "ghcn_metric.csv": daily('"STATION","NAME","DATE","PRCP"', '"USC00000001","PLACE, NC US","{d}","{mm:.1f}"'),
    "ghcn_station.csv": daily("", "USC00000001,{d:%Y%m%d},TMAX,56,,,7,\nUSC00000001,{d:%Y%m%d},PRCP,{tenths},,,7,0700"),
    "ghcn.dly": "\n".join(
        [
            ghcn_month(202102, "TMAX", {1: 50}),
            ghcn_month(202102, "PRCP", {27: 40, 28: 0}),
            ghcn_month(202103, "PRCP", {1: 127}),
        ]
    ),
    "produkt_klima_tag.txt": daily(
        "STATIONS_ID;MESS_DATUM;QN_3;  FX;QN_4; RSK;RSKF; TMK;eor",
        "   9999;{d:%Y%m%d};-999;-999;  3;{mm:6.1f};  6;  4.2;eor",
    ),
    "bom.csv": daily(BOM, "IDCJAC0009,099999,{d:%Y,%m,%d},{mm},1,Y").replace("0.0,1", "0.0,"),
    "silo.csv": daily(
        "latitude,longitude,YYYY-MM-DD,daily_rain,daily_rain_source,metadata",
        ' -32.2500, 148.6000,{d},{mm:7.1f},25,"elevation= 274.3 m"',
        ' -32.2500, 148.6000,,,,"reference=R"',
    ),
    "silo.txt": daily(
        '"17701231" 365 31/12/1770 -99.9 999 9999.9 999 999.9\n""\n" Notes, with 2 numbers, 3 commas, and so on"\n'
        '" * Station: 99999 PLACE    Lat: -27.18 Long: 151.26"\n""\n'
        "Date       Day Date2      T.Max Smx Rain   Srn  FAO56\n(yyyymmdd)  () (ddmmyyyy)  (oC)  ()  (mm)   ()  (mm)",
        "{d:%Y%m%d} {n:4d} {d:%d-%m-%Y}  28.5  25 {mm:6.1f}  25   3.8",
    ),
    "nasa.csv": daily(NASA + "YEAR,DOY,T2M,PRECTOTCORR", "2021,{n},8.1,{mm}"),
    "nasa_months.csv": daily(NASA + "YEAR,MO,DY,T2M,PRECTOTCORR", "2021,{d.month},{d.day},8.1,{mm}"),
    "canada.csv": daily(CANADA, '"-80","43","X","61","{d}","2021","{d:%m}","{d:%d}","","3","","M","{mm}","",""'),
    "canada_old.csv": daily(
        '"Station Name","PLACE"\n"Latitude","43.46"\n\n"Legend"\n"M","Missing"\n"T","Trace"\n\n'
        + CANADA.split(",", 4)[4],
        '"{d}","2021","{d:%m}","{d:%d}","","3.6","","M","{mm}","",""',
    ),
    "cimis.csv": daily(
        "Stn Id,Stn Name,CIMIS Region,Date,Jul,ETo (mm),qc,Precip (mm),qc,Sol Rad (W/sq.m),qc",
        "999,Place,Sacramento Valley,{d.month}/{d.day}/2021,{n},1.20, ,{mm}, ,110,R",
    ),
    "swap.met": daily(
        "*-------\n* Station : PLACE (999)\n* Latitude : 52.1\n* Made at : 2021-10-09 16:30:05\n*-------\n"
        "Station,DD,MM,YYYY,Rad,Tmin,Tmax,Hum,Wind,Rain,ETref,Wet",
        "'999',{d:%d,%m,%Y},2530.0,-0.8,2.3,0.594468,2.6,{mm:.3f},0.3,0.092",
    ),
    "swap.021": daily(
        "********\n* Changed 26 Nov 2021: rain on 15-6 to 14.0\n********\n"
        " Station   DD MM YYYY RAD Tmin Tmax HUM WIND RAIN ETref wet\n*   nr nr nr kJ/m2 C C kPa m/s mm mm d\n",
        "'DE PLAATS' {d.day:2d} {d.month:2d} 2021  2497.5  1.1  11.6  0.8  4.61 {mm:5.1f}  0.3680  0.0000",
    ),
    "apsim.met": daily(
        "[weather.met.weather]\n!station 99999, made 20210401\nlatitude = -27.18 (DECIMAL DEGREES)\n"
        "tav = 19.09 (oC) ! annual average\namp = 14.63 (oC)\n!\nyear  day radn  maxt   mint  rain  evap\n"
        " ()   () (MJ/m^2) (oC)  (oC)  (mm)  (mm)",
        "2021 {n:3d}  24.0  29.4  18.6 {mm:5.1f}   8.2",
    ),
}


@pytest.mark.parametrize("name", DAILY)
def test_a_daily_download_needs_no_keys(tmp_path, name):
    (tmp_path / name).write_text(DAILY[name], encoding="utf-8")
    posed = read(tmp_path / name, start="2021-02-27")
    assert millimetres(posed) == approx([4, 0, 12.7])
    assert posed.records[0]["format"]
    assert bool(posed.warnings) == (name == "ghcn_metric.csv")


HOURLY = {
    "knmi.txt": "# RH = Uursom (in 0.1 mm)\n# STN,YYYYMMDD,   HH,    T,   RH\n"
    + "".join(f"  999,20210301,{hour:5d},   51,{ {1: 4, 2: -1, 24: 12}.get(hour, 0):5d}\n" for hour in range(1, 25)),
    "dwd.txt": "STATIONS_ID;MESS_DATUM;QN_8;  R1;RS_IND;WRTR;eor\n"
    + "".join(
        f"  9999;20210301{hour:02d};  3;{ {0: 0.4, 23: 1.2}.get(hour, 0):5.1f}; 0;-999;eor\n" for hour in range(24)
    ),
    "cimis.csv": "Stn Id,Stn Name,CIMIS Region,Date,Hour (PST),Jul,Precip (mm),qc\n"
    + "".join(
        f"9,Place,Valley,3/1/2021,{hour:02d}00,60,{ {1: 0.4, 24: 1.2}.get(hour, 0) }, \n" for hour in range(1, 25)
    ),
    "nasa.csv": NASA.replace("mm/day", "mm/hour")
    + "YEAR,MO,DY,HR,PRECTOTCORR\n"
    + "".join(f"2021,3,1,{hour},{ {0: 0.4, 23: 1.2}.get(hour, 0) }\n" for hour in range(24)),
    "toa5.dat": '"TOA5","Plot","CR1000","E1","Std.32","CPU:plot.CR1","S2","Hourly"\n"TIMESTAMP","RECORD","Rain_Tot"\n'
    '"TS","RN","mm"\n"","","Tot"\n'
    + "".join(
        f'"2021-03-{1 + hour // 24:02d} {hour % 24:02d}:00:00",{hour},{ {1: 0.4, 24: 1.2}.get(hour, 0) }\n'
        for hour in range(1, 25)
    ),
}


@pytest.mark.parametrize("name", HOURLY)
def test_hourly_rain_falls_in_its_own_hour(tmp_path, name):
    (tmp_path / name).write_text(HOURLY[name])
    posed = read(tmp_path / name, end=1)
    assert millimetres(posed, 1 / 24) == approx([0.4, *[0] * 22, 1.2], abs=1e-9)
    assert posed.start_date == datetime(2021, 3, 1)


def test_dwds_hour_is_said_to_end_at_its_stamp(tmp_path):
    (tmp_path / "dwd.txt").write_text(HOURLY["dwd.txt"])
    (account,) = read(tmp_path / "dwd.txt", end=1).records
    assert "the hour before its stamp" in str(account)
    assert millimetres(read(tmp_path / "dwd.txt", end=23 / 24, stamp="end"), 1 / 24) == approx([*[0] * 22, 1.2])


@pytest.mark.parametrize("after_month", ["", " "])
def test_drainmod_lists_only_the_wet_hours(tmp_path, after_month):
    text = f"319476 2021 2{after_month} 1 1  10 124   52817 100\n319476 2021 3{after_month} 2 3  20 2 4  30\n"
    (tmp_path / "a.RAI").write_text(text)
    hours = millimetres(read(tmp_path / "a.RAI", end=59), 1 / 24)
    wet = {hour: depth / 0.254 for hour, depth in enumerate(hours) if depth > 1e-6}
    assert wet == approx({0: 10, 23: 5, 27 * 24 + 16: 100, 29 * 24 + 2: 20, 29 * 24 + 3: 30})
    with pytest.raises(CaseError, match="ends before the run does"):
        read(tmp_path / "a.RAI", end=60)


ATMOSPH = """Pcp_File_Version=4
*** BLOCK I: ATMOSPHERIC INFORMATION  **********************************
   MaxAL                    (MaxAL = number of atmospheric data-records)
      3
 DailyVar  SinusVar  lLay  lBCCycles lInterc lDummy  lDummy  lDummy  lDummy  lDummy
       f       f       f       f       f       f       f       f       f       f
 hCritS                 (max. allowed pressure head at the soil surface)
      0
       tAtm        Prec       rSoil       rRoot      hCritA          rB          hB          ht    RootDepth
         24         0.1       0.005           0      100000           0           0           0
         72           0        0.01           0      100000           0           0           0
         96        0.05           0           0      100000           0           0           0
end*** END OF INPUT FILE 'ATMOSPH.IN' **********************************
"""


def test_hydrus_rates_hold_up_to_their_times_in_the_projects_units(tmp_path):
    (path := tmp_path / "ATMOSPH.IN").write_text(ATMOSPH)
    assert millimetres(read(path, 4, unit="cm/h")) == approx([24, 0, 0, 12])
    assert "states no unit" in read(path, 4).warnings[0]
    (tmp_path / "SELECTOR.IN").write_text(
        "LUnit  TUnit  MUnit  (indicated units)\ncm\nhours\nmmol\n tInit tMax\n 0 96\n"
    )
    assert millimetres(read(path, 4)) == approx([24, 0, 0, 12])
    assert millimetres(read(path, 4, key="evaporation"), key="evaporation") == approx([1.2, 2.4, 2.4, 0])


def test_noaa_inches_are_told_by_their_decimals_and_can_be_overruled(tmp_path):
    (path := tmp_path / "a.csv").write_text("STATION,DATE,PRCP\nUS1,2021-03-01,0.50\nUS1,2021-03-02,0.00\n")
    assert millimetres(read(path, 2)) == approx([12.7, 0])
    assert millimetres(read(path, 2, unit="mm")) == approx([0.5, 0])


def test_a_total_of_several_days_is_spread_over_them(tmp_path):
    rows = "".join(f"IDCJAC0009,099999,2021,03,0{day},{rest}\n" for day, rest in enumerate([",,", ",,", "9,3,Y"], 1))
    (tmp_path / "a.csv").write_text(f"{BOM}\n{rows}")
    assert millimetres(read(tmp_path / "a.csv")) == approx([3, 3, 3])


def test_one_station_is_picked_as_the_message_advises(tmp_path):
    text = DAILY["knmi_query.txt"]
    (tmp_path / "a.txt").write_text(text + "".join(f"  998,{day:%Y%m%d},   10\n" for day, _ in DAYS))
    with pytest.raises(CaseError, match=r'where = \{ "STN" = "999" \}'):
        read(tmp_path / "a.txt")
    assert millimetres(read(tmp_path / "a.txt", where={"STN": 998})) == approx([1, 1, 1])


def test_a_download_is_read_inside_its_archive(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("Metadaten_Geographie.txt", "id;hoehe\n9999;12\n")
        archive.writestr("produkt_klima_tag.txt", DAILY["produkt_klima_tag.txt"])
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(DAILY["ghcn_station.csv"].encode()))
    for name in ("a.zip", "a.csv.gz"):
        assert millimetres(read(tmp_path / name)) == approx([4, 0, 12.7])


@pytest.mark.slow
def test_an_unedited_download_runs_to_a_report(tmp_path, cli):
    (tmp_path / "etmgeg_999.txt").write_text(DAILY["knmi.txt"])
    (tmp_path / "field.toml").write_text(
        'geometry = { kind = "ditch", spacing = 20, depth = 2 }\nsoil = [{ k = 1, drainable_porosity = 0.05 }]\n'
        'boundary.surface = { type = "rain", rate = { file = "etmgeg_999.txt" } }\n'
        'boundary.ditch = { type = "water", level = 1 }\nmodel = { kind = "free-surface", tolerance = 0.05 }\n'
        "time = { end = 3, every = 3, initial = { water_table = 1 } }\n"
    )
    checked = cli("check", str(tmp_path / "field.toml"), "--no-figures").out
    assert cli("run", str(tmp_path / "field.toml"), "--out", str(tmp_path / "out")).status == 0
    summary = json.loads((tmp_path / "out" / "summary.json").read_text(encoding="utf-8"))
    assert summary["history"][-1]["boundaries"]["surface"]["volume"] == approx(20 * 0.0167)
    for shown in (checked, (tmp_path / "out" / "report.html").read_text(encoding="utf-8")):
        assert all(words in shown for words in ("KNMI", "2021-02-27 to 2021-03-01", "0.1 mm", "16.7", "trace"))


def test_a_damaged_ghcn_line_is_refused_with_its_row(tmp_path):
    (tmp_path / "a.dly").write_text(DAILY["ghcn.dly"].replace("\n", "x", 2).replace("x", "\n", 1))
    with pytest.raises(CaseError, match="row 2"):
        read(tmp_path / "a.dly")
