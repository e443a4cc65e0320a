"""The same three days from 13 March 2023, as many sources lay their extremes out."""

import pytest

from femsap import FemsapWarning, InputError

DAYS = [(13, -8.0, 3.0), (14, -6.5, 5.5), (15, -3.0, 6.0)]

# The lines above the values, and the pattern of a day's rows.
LAYOUTS = {
    "meteo france": (
        "NUM_POSTE;NOM_USUEL;AAAAMMJJ;RR;TN;QTN;HTN;TX;QTX;HTX;TM;TNTXM;TAMPLI;TNSOL;TN50",
        "7511;PARIS;202303{d};0.2;{lo};1;0600;{hi};1;1500;0.1;0.2;9.1;-12;-11",
    ),
    "dwd": ("STATIONS_ID;MESS_DATUM;QN_3;FX;FM;TMK;TXK;TNK;TGK;eor", "44;202303{d};10;9.1;3.2;0.5;{hi};{lo};-12;eor"),
    "knmi": (
        "# TG : Etmaalgemiddelde temperatuur (in 0.1 graden Celsius) / # TN : Minimum temperatuur (in 0.1 graden "
        "Celsius) / # TNH : Uurvak waarin TN is gemeten / # TX : Maximum temperatuur (in 0.1 graden Celsius) / "
        "# STN,YYYYMMDD,TG,TN,TNH,TX,T10N",
        "260,202303{d},5,{lo10},6,{hi10},-120",
    ),
    "eccc": (
        "Date/Time,Year,Month,Day,Max Temp (°C),Max Temp Flag,Min Temp (°C),Mean Temp (°C),Heat Deg Days (°C),"
        "Spd of Max Gust (km/h),Dir of Max Gust (10s deg)",
        "2023-03-{d},2023,03,{d},{hi},,{lo},0.5,17.5,41,27",
    ),
    "smhi": (
        "Från Datum Tid (UTC);Till Datum Tid (UTC);Representativt dygn;Lufttemperatur min;Lufttemperatur max",
        "2023-03-{eve} 18:00:01;2023-03-{d} 18:00:00;2023-03-{d};{lo};{hi}",
    ),
    "fmi": (
        "Vuosi,Kk,Pv,Ilman lämpötila (degC),Maanpintaminimi (degC),Ylin lämpötila (degC),Alin lämpötila (degC)",
        "2023,3,{d},0.5,-12,{hi},{lo}",
    ),
    "research forest": ("date,airt,airtmax,airtmin,s10t,s10tmax,s10tmin", "2023-03-{d},0.5,{hi},{lo},1,2,0"),
    "mean with the better name": ("Date,Mean air temp,High,Low", "2023-03-{d},0.5,{hi},{lo}"),
    "times of the extremes": ("Date,Low,Time,High,Time", "2023-03-{d},{lo},6:{d},{hi},15:{d}"),
    "day's end": ("Date,Tmin,Tmax", "2023-03-{d} 24:00,{lo},{hi}"),
    "evening": ("Date,Tmin,Tmax", "2023-03-{d} 18:00,{lo},{hi}"),
    "monthly report": (
        "                                    AVG /              MEAN                   WIND / "
        "DATE         TEMP   HIGH    LOW    SPEED   HIGH / ------------------",
        "2023-03-{d}    0.5 {hi:6} {lo:6}      3.{d}  21.{d}",
    ),
    "rows of elements": ("date,element,value", "202303{d},PRCP,0 / 202303{d},TMAX,{hi} / 202303{d},TMIN,{lo}"),
    "rows with a station": (
        "date,datatype,station,attributes,value",
        "2023-03-{d},TMAX,US1,H,{hi} / 2023-03-{d},TOBS,US1,,1 / 2023-03-{d},TMIN,US1,,{lo}",
    ),
    "rows without a header": ("", "US1,202303{d},TMAX,{hi},,,7,0700 / US1,202303{d},TMIN,{lo},,,7,0700"),
    "rows with units": (
        "sourceId,referenceTime,elementId,value,unit",
        "SN1,2023-03-{d},min(air_temperature P1D),{loF},degF / SN1,2023-03-{d},sum(precipitation_amount P1D),2,mm / "
        "SN1,2023-03-{d},max(air_temperature P1D),{hiF},degF",
    ),
    "rows with the value first": ("value (°C),element,date", "{lo},TMIN,202303{d} / {hi},TMAX,202303{d}"),
    "rows at their own hours": ("date,element,value", "2023-03-{d} 18:00,TMAX,{hi} / 2023-03-{d} 06:00,TMIN,{lo}"),
    "rows of a database": (
        "_time,_value,_field,_measurement",
        "2023-03-{d},{lo},temp_min,weather / 2023-03-{d},{hi},temp_max,weather / 2023-03-{d},80,humidity,weather",
    ),
    "one name over three": (
        ",Temperature (°C),,,Humidity (%),, / Date,Max,Avg,Min,Max,Avg,Min",
        "2023-03-{d},{hi},0.5,{lo},9{d},7{d},5{d}",
    ),
    "statistics below the name": ("Date,Temperature,, / ,Max,Avg,Min", "2023-03-{d},{hi},0.5,{lo}"),
    "humidity at the extremes": ("Date,max_temp,min_temp,rh_tmax,rh_tmin", "2023-03-{d},{hi},{lo},4{eve},{d}"),
    "glued names": ("date,tl_mittel,tlmax,tlmin,tsmin", "2023-03-{d},0.5,{hi},{lo},-{d}"),
    "eca&d": (
        "17-21 TN : minimum temperature in 0.1 &#176;C / SOUID,DATE,TN,Q_TN,TX,Q_TX",
        "100,202303{d},{lo10},0,{hi10},0",
    ),
    "campbell": (
        "TIMESTAMP,BattV_Min,AirTC_Max,AirTC_TMx,AirTC_Min / TS,Volts,Deg C,,Deg C / ,Min,Max,TMx,Min",
        "2023-03-{d} 23:59:00,12.{d},{hi},2023-03-{d} 14:10:00,{lo}",
    ),
    "rows with a full-width digit": ("date,element,value", "２023-03-{d},TMAX,{hi} / 2023-03-{d},TMIN,{lo}"),
    "rows that spell a month two ways": (
        "year,month,day,element,value",
        "2023,03,{d},TMAX,{hi} / 2023,3,{d},TMIN,{lo}",
    ),
    "french": ("Date;Tmoy;Tmini;Tmaxi", "2023-03-{d};0.5;{lo};{hi}"),
    "notebook": ("Date,Overnight low,Daytime high,Sap (gal)", "2023-03-{d},{lo},{hi},{d}"),
    "rows of min and max": ("date,kind,temp (°F)", "2023-03-{d},min,{loF} / 2023-03-{d},max,{hiF}"),
}


def written(header, pattern):
    def row(d, lo, hi):
        forms = {"lo10": round(10 * lo), "hi10": round(10 * hi), "loF": 1.8 * lo + 32, "hiF": 1.8 * hi + 32}
        return pattern.format(d=d, eve=d - 1, lo=lo, hi=hi, **forms)

    return " / ".join([header, *(row(*day) for day in DAYS)])


def assert_understood(summary):
    assert (summary["first"], summary["readings"], summary["missing_values"]) == ("2023-03-13T00:00:00", 3, 0)
    assert (summary["min_C"], summary["mean_C"], summary["max_C"]) == pytest.approx((-8, -0.5, 6))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout(read, layout):
    assert_understood(read(written(*LAYOUTS[layout])).summary)


def test_elements_of_several_stations(read):
    rows = (
        f"{s},2023-03-{{d}},{e}" for s, e in [("A", "TMIN,{lo}"), ("B", "TMIN,1"), ("A", "TMAX,{hi}"), ("B", "TMAX,2")]
    )
    text = written("station,date,element,value", " / ".join(rows))
    with pytest.raises(InputError, match='"A", "B"'):
        read(text)
    assert_understood(read(text, column="TMIN,TMAX@A").summary)


def test_one_element_by_its_name(read):
    text = "time,parameter,value / " + " / ".join(
        f"2023-03-14 0{n}:00,TA,{n} / 2023-03-14 0{n}:00,RH,80" for n in (1, 2)
    )
    assert [read(text, column=column).temperature.tolist() for column in (None, "TA", "value@TA")] == [[1, 2]] * 3


@pytest.mark.parametrize(
    ("names", "stamp"),
    [("Date", "2023-03-{d} 00:00"), ("Date,Time", "2023-03-{d},7:00 AM"), ("Year,Month,Day,Hour", "2023,3,{d},0")],
)
def test_early_stamp_may_close_the_day_before(read, names, stamp):
    with pytest.warns(FemsapWarning, match="day before"):
        assert_understood(read(written(f"{names},Tmin,Tmax", stamp + ",{lo},{hi}")).summary)


@pytest.mark.parametrize("stamp", ["2023-0{}-01", "2023-03-1{} 12:00", "2023-03-01 0{}:00"])
def test_extremes_that_are_not_daily(read, stamp):
    with pytest.raises(InputError, match="not daily"):
        read("Date,Tmin,Tmax / " + " / ".join(stamp.format(n) + ",-5,5" for n in (1, 3, 5)), column="Tmin,Tmax")


@pytest.mark.parametrize(
    "text",
    [
        "timestamp,tmin,tmax / 1678665600,-8,3 / 1678752000,-6.5,5.5 / 1678838400,-3,6",
        "Date,Obs time,Min,Max / 2023-03-13,0700,-8,3 / 2023-03-14,,-6.5,5.5 / 2023-03-15,0700,-3,6",
        written(
            "DATE,ELEMENT,VALUE,OBS_TIME", "202303{d},TMAX,{hi},0700 / 202303{d},SNWD,9, / 202303{d},TMIN,{lo},0700"
        ),
    ],
)
def test_early_hours_in_other_forms(read, text):
    with pytest.warns(FemsapWarning, match="day before"):
        assert_understood(read(text).summary)


def test_hourly_extremes_alone_are_not_daily(read):
    with pytest.raises(InputError, match="1 h apart and not daily"):
        read("hours,Tmin,Tmax / 0,-5,-4 / 1,-4,-2 / 2,-2,1")


def test_unknown_minimum_is_not_paired_with_the_air(read):
    with pytest.raises(InputError, match="ambiguous"):
        read(written("Date,Temp max,G min", "2023-03-{d},{hi},{lo}"))


def test_one_extreme_alone_asks(read):
    with pytest.raises(InputError, match=r"daily maxima.*--column"):
        read(written("Date,Tmax", "2023-03-{d},{hi}"))


def test_extremes_of_an_unknown_probe_do_not_beat_the_mean_of_the_air(read):
    with pytest.raises(InputError, match="ambiguous"):
        read(written("Date,Air temp,B2 temp min,B2 temp max", "2023-03-{d},0.{d},{lo},{hi}"))
