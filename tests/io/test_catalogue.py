import pytest

from xseis import InputError, read_catalogue

NOON_ON_2_JULY = 2001.5


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Year", "2001.5"),
        ("year,month,day,hour", "2001,7,2,12"),
        ("time", "2001-07-02T12:00:00.000Z"),
        ("Date", "2001/7/2 12:00"),
    ],
)
def test_times(write, header, cells):
    text = f"{header},Lat,Long,mag,magType,depth\n{cells},32.9,279.9,5.1,mw,10\n"
    event = read_catalogue(write(text)).isel(event=0)
    assert {name: value.item() for name, value in event.items()} == pytest.approx(
        {
            "longitude": -80.1,
            "latitude": 32.9,
            "magnitude": 5.1,
            "year": NOON_ON_2_JULY,
            "depth": 10,
        }
    )


@pytest.mark.parametrize("dates", [("02.07.2001", "31.12.1999"), ("7/2/2001", "12/31/1999")])
def test_another_date_shows_the_order(write, dates):
    rows = [f"{date} 12:00,-80,33,5\n" for date in dates]
    assert read_catalogue(write("date,lon,lat,M\n" + "".join(rows)))["year"][0] == NOON_ON_2_JULY
    with pytest.raises(InputError, match="row 2: no date shows whether the day or the month"):
        read_catalogue(write("date,lon,lat,M\n" + rows[0]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,lon,lat,mag\n86,-80,33,5", "year in full"),
        ("year,lon,lat,mag\n1886,33,-100,5", "latitude"),
        ("year,lon,lat,mag\n1886,-80,33,-9", "magnitude is impossible"),
        ("year,month,day,lon,lat,mag\n1886,2,30,-80,33,5", "no such date"),
        ("year,lon,lat,mb,Mw\n1886,-80,33,6.8,6.9", r"columns=\{magnitude"),
        ("lon,lat,mag\n-80,33,5", "no column of times"),
    ],
)
def test_refusals(write, text, message):
    with pytest.raises(InputError, match=message):
        read_catalogue(write(text))
