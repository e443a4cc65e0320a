"""The same three hours, -2.5, 0 and 5 °C from 23:00 on 13 February 2024, as many sources lay them out."""

from datetime import datetime, time

import numpy as np
import pytest
from openpyxl import Workbook

from femsap import FemsapWarning, InputError, read_weather

TIMES = [datetime(2024, 2, 13, 23), datetime(2024, 2, 14, 0), datetime(2024, 2, 14, 1)]
CELSIUS = [-2.5, 0.0, 5.0]

# The lines above the values, and the pattern of a row.
LAYOUTS = {
    "hobo": (
        '"Plot Title: 2041" / "#","Date Time, GMT-05:00","Temp, °F (LGR S/N: 2041, SEN S/N: 2041)","RH, % (LGR S/N: '
        '2041)","DewPt, °F (LGR S/N: 2041)","Coupler Attached (LGR S/N: 2041)"',
        "{n},{t:%m/%d/%y %I:%M:%S %p},{f},80,20,",
    ),
    "hobo mx": ("#,Date-Time (EST),Ch: 1 - Temperature   (°C),Light (lux)", "{n},{t:%m/%d/%Y %H:%M:%S},{c},0"),
    "davis": (
        "\t\tTemp\tHi\tLow\tOut\tDew\tWind\tHeat\tIn \tIn / "
        "Date\tTime\tOut\tTemp\tTemp\tHum\tPt.\tChill\tIndex\tTemp\tHum",
        "{t:%d/%m/%y}\t{t:%I:%M} {ap}\t{c}\t9\t-9\t80\t-7\t-8\t1\t20\t30",
    ),
    "ibutton": (
        "Part Number: DS1921G-F5 / Mission Start:  Tue Feb 13 23:00:00 EST 2024 / Sample Rate:  Every 60 minute(s) / "
        "High Temperature Alarm:  85 °C /  / Date/Time,Unit,Value",
        "{t:%m/%d/%y %I:%M:%S %p},F,{f}",
    ),
    "campbell": (
        '"TOA5","Bush","CR300","1","Std" / "TIMESTAMP","RECORD","PTemp_C","AirTC_Avg","AirTC_Max" / '
        '"TS","RN","Deg C","Deg C","Deg C" / "","","Smp","Avg","Max"',
        '"{t}",{n},3,{c},9',
    ),
    "lcd": (
        "STATION,DATE,REPORT_TYPE,DailyAverageDryBulbTemperature,HourlyDewPointTemperature,"
        "HourlyDryBulbTemperature,HourlyWetBulbTemperature",
        "72617014742,{t:%Y-%m-%dT%H:%M:%S},FM-15,,-7,{c}s,-4",
    ),
    "isd": ("STATION,DATE,WND,TMP,DEW", '"7261","{t:%Y-%m-%dT%H:%M:%S}","160,1,N,0046,1","{d:+05},1","-0070,1"'),
    "dwd": ("STATIONS_ID;MESS_DATUM;QN_9;TT_TU;RF_TU;eor", "        44;{t:%Y%m%d%H};    3;{c:6};  80.0;eor"),
    "dwd minutes": ("STATIONS_ID;MESS_DATUM;QN;PP_10;TT_10;TM5_10;TD_10", "44;{t:%Y%m%d%H%M};3;990.1;{c};-4;-7"),
    "knmi": (
        "# BRON: KNMI / # STN  LON(east)  LAT(north) / # 260  5.180  52.100 / # T    : Temperatuur (in 0.1 graden "
        "Celsius) op 1.50 m hoogte / # T10N : Minimumtemperatuur (in 0.1 graden Celsius) op 10 cm / "
        "# STN,YYYYMMDD,   HH,    T, T10N,   TD / #",
        "  260,{eve:%Y%m%d},{h24:5},{d:5},  -50,  -70",
    ),
    "smhi": (
        "Stationsnamn;Stationsnummer / Lund;53430 /  / Parameternamn;Beskrivning;Enhet / Lufttemperatur;momentanvärde, "
        "1 gång/tim;celsius /  / Tidsperiod (fr.o.m);Tidsperiod (t.o.m);Höjd (meter över havet);Latitud / "
        "1961-01-01 00:00:00;1990-12-31 23:59:59;73.0;55.7 / 1991-01-01 00:00:00;2024-03-01 06:00:00;26.0;55.6 /  / "
        "Datum;Tid (UTC);Lufttemperatur;Kvalitet;;Tidsutsnitt:",
        "{t:%Y-%m-%d;%H:%M:%S};{c};G;;Kontrollerade värden",
    ),
    "fmi": ("Vuosi,Kk,Pv,Klo,Aikavyöhyke,Ilman lämpötila (degC)", "{t.year},{t.month},{t.day},{t:%H:%M},UTC,{c}"),
    "fmi english": ("Year,m,d,Time,Time zone,Air temperature (degC)", "{t.year},{t.month},{t.day},{t:%H:%M},UTC,{c}"),
    "meteoswiss": (
        "station_abbr;reference_timestamp;tre200h0;tre200hn;tre200hx;tre005h0;ure200h0;tde200h0",
        "BER;{t:%d.%m.%Y %H:%M};{c};-9;9;-4;80;-7",
    ),
    "meteostat": ("time,temp,dwpt,rhum,prcp,tsun", "{t},{c},-7,80,,"),
    "power": (
        "-BEGIN HEADER- / Dates (month/day/year): 02/13/2024 through 02/14/2024 / Location: Latitude  44.5   Longitude "
        "-72.8 / Missing: -999 / T2M     MERRA-2 Temperature at 2 Meters (C) / -END HEADER- / "
        "YEAR,MO,DY,HR,T2M,T2MDEW,T2MWET,TS",
        "{t.year},{t.month},{t.day},{t.hour},{c},-7,-4,-3",
    ),
    "visual crossing": ("name,datetime,temp,feelslike,dew,stations", '"Stowe, VT",{t:%Y-%m-%dT%H:%M},{c},-9,-7,"A,B"'),
    "openweather": ("dt,dt_iso,timezone,temp (K),temp_min,temp_max", "{unix},{t} +0000 UTC,-18000,{k},260,290"),
    "buoy": (
        "#YY  MM DD hh mm WDIR  ATMP  WTMP  DEWP / #yr  mo dy hr mn degT  degC  degC  degC",
        "{t:%Y %m %d %H %M}  120 {c:5}   4.0  -7.0",
    ),
    "french": ("Date;Heure;Température (°C);Point de rosée (°C)", "{t:%d/%m/%Y;%Hh%M};{comma};-7,0"),
    "meteo france": ("NUM_POSTE;AAAAMMJJHH;RR1;T;QT;TD;TN;TX;T10;TNSOL", "7511;{t:%Y%m%d%H};0;{c};1;-7;-9;9;2;-4"),
    "german": ("sep=; / Datum;Uhrzeit;Außentemperatur;Innentemperatur", "{t:%d.%m.%y;%H:%M} Uhr;{comma} °C;20,5 °C"),
    "quoted commas": ("time,temp", '{t},"{comma}"'),
    "day of year": ("Year,DOY,Time,Ta", "{t:%Y,%j,%H%M},{c}"),
    "hour 24": ("date,time,T (°C)", "{eve:%Y-%m-%d},{h24}:00,{c}"),
    "unix": ("timestamp,temp_f", "{unix},{f}"),
    "unix milliseconds": ("time,temperature [K]", "{unix}000,{k}"),
    "serial days": ("Date,Temp", "{serial:.6f},{c}"),
    "month names": ("When,Temp", '"{t:%a, %b %d, %Y at %I %p}",{c}'),
    "short month names": ("Date,Temp", "{t:%d-%b-%y %H.%M},{c}"),
    "year of two digits first": ("Date,Temp", "{t:%y-%m-%d %H:%M},{c}"),
    "time before date": ("Time,Date,Temp", "{t:%H:%M,%m/%d/%Y},{c}"),
    "units row": ("My sugar bush,, / date,air,soil / ,°F,°F", "{t},{f},33"),
    "unit in the title": ("Temperatures in degrees Fahrenheit / date,temp", "{t},{f}"),
    "both units": ("date,Temp (°F),Temp (°C)", "{t},{f},{c}"),
    "no header": ("", "{t},{c}"),
    "no header, spaces": ("Logger 4", "{t:%Y-%m-%d %H:%M} {comma}"),
    "spaces": ("Date       Time   Air Temp (°C)  RH (%) / ---------- -----", "{t:%Y-%m-%d %H:%M}  {c:8}  80"),
    "spaces, two names for a time": ("date time temp", "{t:%Y-%m-%d   %H:%M} {c}"),
    "spaces, names in pairs": ("Date Time Dew Point Air Temp Wind Speed", "{t:%Y-%m-%d %H:%M} -7 {c} 3"),
    "spaces, bulbs": ("Date Time Wet Bulb Dry Bulb", "{t:%Y-%m-%dT%H:%M} -7 {c}"),
    "spaces, a voltage": ("Stamp Battery Voltage Air Temp Soil Temp", "{t:%Y-%m-%d %H:%M} 12.5 {c} 1"),
    "spaces, dew point first": ("Date Local Time Dew Point Temp RH Remarks", "{t:%Y-%m-%d %H:%M} -7 {c} 80"),
    "spaces, units in words": ("Date UTC Snow Depth Temp deg C Dewpt deg C", "{t:%Y-%m-%d %H:%M} 12 {c} -7"),
    "spaces, qualifiers last": ("Date Time Temp Soil Temp Air", "{t:%Y-%m-%d %H:%M} 1 {c}"),
    "spaces, names lined up": (
        "When              Sky cover   Shade temp   Leaf wet",
        "{t:%Y-%m-%d %H:%M} {n:10} {c:12}          7",
    ),
    "failed formulas first": ("ratio,time,temp", "#DIV/0!,{t},{c}"),
    "failed formulas first, spaces": ("ratio time temp", "#DIV/0! {t} {c}"),
    "year last": ("Date,Temp", "{t:%a %b %d %H:%M:%S %Y},{c}"),
    "flux tower": ("TIMESTAMP_START,TA_F,TA_F_QC,TS_F_MDS_1", "{t:%Y%m%d%H%M},{c},0,2"),
    "ports": ("z6,Port 1,Port 2 / Timestamps,°C Air Temperature,°C Soil Temperature", "{t:%m/%d/%Y %I:%M %p},{c},2"),
    "one name over date and time": ("Date/Time,Unit,Value", "{t:%Y-%m-%d,%H:%M},F,{f}"),
    "serial days and a clock": ("Date,Time,Temp", "{day},{t:%H:%M},{c}"),
    "r": ('"when"\t"air_temp"\t"wind"', '"{n}{n}"\t{t}\t{c}\t3'),
    "r, spaces": ('"dewpoint" "temp" "datetime"', '"{h24}" -7 {c} "{t}"'),
    "r, parts of a date": ("year doy hour soil temp", "{h24} {t:%Y %j %H} 2 {c}"),
    "r, times as row names": ("temp,rh", "{t},{c},40"),
    "last column unnamed": ("n,time,temp", "{n},{t},{c},7.5"),
    "last column unnamed, parts of a date": ("n,year,doy,hour,temp", "{n},{t:%Y,%j,%H},{c},7.5"),
    "eddy covariance": ("Year\tDoY\tHour\tTair / -\t-\t-\tDegC", "{t:%Y\t%j\t%H}\t{c}"),
    "campbell labels": ("101 L,Year_RTM L,Day_RTM L,Hour_Minute_RTM L,AirTC_AVG L", "101,{t:%Y,%j,%H%M},{c}"),
    "kestrel": ("DATE_TIME,Temperature,Dew Point,Data Type / ,°F,°F", "{t},{f},20,point"),
    "tinytag": (",Time,1,2 / S/N,,71,71 / Property,,Temperature,Humidity", "{n},{t},{c} °C,4{n} %RH"),
    "smet": ("SMET 1.1 ASCII / fields = timestamp TSG TA / [DATA]", "{t:%Y-%m-%dT%H:%M} 0.{n} {c}"),
    "bars": ("time | temp", "{t} | {c}"),
    "epw": ("LOCATION,Stowe / DATA PERIODS,1,1,Data,Sunday,1/1,12/31", "{eve:%Y,%m,%d},{h24},60,?9,{c},-7,80"),
}


def written(header, pattern):
    def row(n, t, c):
        eve, unix = (TIMES[0] if t.hour == 0 else t), int((t - datetime(1970, 1, 1)).total_seconds())
        forms = {"f": 1.8 * c + 32, "k": c + 273.15, "d": round(10 * c), "comma": str(c).replace(".", ",")}
        forms |= {"eve": eve, "h24": t.hour or 24, "unix": unix, "serial": unix / 86400 + 25569}
        return pattern.format(day=int(forms["serial"]), n=n, t=t, c=c, ap="ap"[t.hour > 11], **forms)

    return " / ".join([header, *map(row, (1, 2, 3), TIMES, CELSIUS)])


def assert_understood(weather):
    assert weather.start == np.datetime64("2024-02-13T23:00")
    assert weather.seconds.tolist() == [0, 3600, 7200]
    assert weather.temperature == pytest.approx(CELSIUS)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout(read, layout):
    assert_understood(read(written(*LAYOUTS[layout])))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encoding_and_footer(read, encoding):
    weather = read(written(*LAYOUTS["french"]) + " /  / Moyenne;;0,8;-7 / Exporté le 01/03/2024", encoding)
    assert_understood(weather)
    assert weather.column == "Température (°C)"


def test_workbook_with_a_cover_sheet(tmp_path):
    book = Workbook()
    book.active.append(["Notes on the site"])
    sheet = book.create_sheet()
    for row in [["Sugar bush"], [], [None, "Date", "Time", "Air (°C)"]]:
        sheet.append(row)
    for moment, value in zip(TIMES, CELSIUS, strict=True):
        sheet.append([None, moment.date(), time(moment.hour), value])
    book.save(tmp_path / "book.xlsx")
    assert_understood(read_weather(tmp_path / "book.xlsx"))


@pytest.mark.parametrize("minutes", [":00", ""])
def test_date_written_once_a_day(read, minutes):
    rows = (f"{f'2024-02-{13 + n // 24}' * (n % 24 == 0)},{n % 24}{minutes},{n / 10}" for n in range(48))
    weather = read("date,hour,temp / " + " / ".join(rows))
    assert weather.start == np.datetime64("2024-02-13")
    assert weather.seconds.tolist() == [3600 * n for n in range(48)]


def test_kind_of_record_is_no_element(read):
    assert read("hours,RH,Temp,Data Type / 0,40,1,point / 1,41,2,point").temperature.tolist() == [1, 2]


def test_short_table_between_long_notes(read):
    assert_understood(read("A note / " * 400 + written("time;temp", "{t};{comma}") + " / A note" * 50))


def test_campbell_array_without_a_header(read):
    assert_understood(read(written("", "101,{t:%Y,%j},{t.hour}00,{c},12.5"), column="5"))


def test_station_date_and_hhmm_without_a_header(read):
    weather = read(" / ".join(f"54794 20240301 0{n}00 20240229 {19 + n}00 2.6 -{n}.5" for n in range(4)), column="7")
    assert weather.start == np.datetime64("2024-03-01")
    assert (weather.seconds[-1], weather.temperature[-1]) == (3 * 3600, -3.5)


def test_flag_between_spaces_shifts_no_column(read):
    assert read("hours rh temp / 0 50 1.5 / 1 51 E 2.5 / 2 52 3.5").temperature.tolist() == [1.5, 2.5, 3.5]


def test_totals_below_the_table(read):
    assert_understood(read(written("Year,Month,Day,Hour,Temp", "{t:%Y,%m,%d,%H},{c}") + " / Total,6,41,99,2.5"))


def test_blank_in_aligned_columns_is_missing(read):
    weather = read("hours  temp  rh / 0      -2.5  40 / 1            41 / 2       5.0  42")
    assert weather.temperature.tolist() == [-2.5, 5]


@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A", "#VALUE!", "#NAME?", "#####"])
def test_failed_formula_in_the_first_row(read, error):
    assert read(f"ratio,hours,temp / {error},0,1 / 2,1,3 / 2,2,4").temperature.tolist() == [1, 3, 4]
    with pytest.warns(FemsapWarning, match="2 values, as on line 2, have no valid time"):
        read(f"time,temp / {error},1 / 2024-03-01 01:00,3 / 2024-03-01 02:00,4 / {error},{error}")


def test_names_that_fit_no_columns_are_not_shifted_into_place(read):
    with pytest.raises(InputError, match="ambiguous"):
        read(written("Date Time Big Maple Temp Dewpt", "{t:%Y-%m-%d %H:%M} {c} -{n}.5"))
