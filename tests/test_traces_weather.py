import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
import trace_samples as samples
from trace_samples import read

from twohop._traces import read_trace

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CELL = {"area": 1e-4, "efficiency": 0.2}
DATA = Path(pvlib.__file__).parent / "data"
FORMATS = [
    (samples.tmy3, "TMY3"),
    (samples.epw, "EPW"),
    (samples.nsrdb, "NSRDB"),
    (samples.pvgis_tmy, "PVGIS"),
    (samples.pvgis_hourly, "PVGIS"),
    (samples.midc, "MIDC"),
    (samples.midc_raw, "MIDC"),
    (samples.surfrad, "SURFRAD"),
]


def sun(count):
    return np.random.default_rng(1).integers(0, 900, count).tolist()


def assert_hourly(trace, ghi):
    assert trace.profile.times == pytest.approx(3600 * np.arange(1, len(ghi) + 1))
    assert trace.profile.energies == pytest.approx(np.array(ghi) * 3600 * 2e-5)
    assert trace.duration == 3600 * len(ghi)


def resaved(text):
    """As a European spreadsheet saves it: padded rows, semicolons, decimal commas."""
    rows = [line.replace("\t", " ").split(",") for line in text.splitlines()]
    width = max(map(len, rows))
    padded = (";".join(row + [""] * (width - len(row))) for row in rows)
    return "\r\n".join(padded).replace(".", ",").encode("utf-16")


@pytest.mark.parametrize(("write", "name"), [*FORMATS, (samples.pvgis_json, "PVGIS")])
def test_formats_as_issued(write, name):
    trace = read(write(samples.hours(50), sun(50)), **CELL)
    assert (trace.format, trace.kind) == (name, "irradiance")
    assert_hourly(trace, sun(50))


@pytest.mark.parametrize(("write", "name"), FORMATS[:-1])
@pytest.mark.parametrize("change", [resaved, str.lower, lambda text: "My site\n\n" + text])
def test_formats_after_a_spreadsheet(write, name, change):
    trace = read(change(write(samples.hours(50), sun(50))), **CELL)
    assert trace.format == name
    assert_hourly(trace, sun(50))


@pytest.mark.parametrize("write", [samples.tmy3, samples.epw, samples.nsrdb, samples.pvgis_tmy])
@pytest.mark.parametrize("change", [str, resaved])
def test_typical_years_keep_their_order(write, change):
    assert_hourly(read(change(write(samples.typical_hours(), sun(8760))), **CELL), sun(8760))


@pytest.mark.parametrize("write", [samples.tmy3, samples.epw, samples.nsrdb])
def test_leap_day_present_or_left_out(write):
    starts = samples.hours(72, datetime.datetime(2020, 2, 28))
    assert_hourly(read(write(starts, sun(72)), **CELL), sun(72))
    assert_hourly(read(write(starts[:24] + starts[48:], sun(48)), **CELL), sun(48))


@pytest.mark.parametrize("write", [samples.tmy3, samples.epw])
def test_the_first_hour_starts_at_midnight(write):
    start = read(write(samples.hours(30), sun(30)), **CELL).start
    assert start.tz_localize(None) == pd.Timestamp("2021-01-01")


def test_epw_with_several_records_an_hour():
    starts = [hour for hour in samples.hours(3) for _ in range(4)]
    trace = read(samples.epw(starts, [100] * 12), **CELL)
    assert trace.profile.times == pytest.approx(900 * np.arange(1, 13))


@pytest.mark.parametrize(
    ("write", "marker", "line"),
    [
        (samples.tmy3, -9900, 5),
        (samples.epw, 9999, 11),
        (samples.midc, -7999, 4),
        (samples.surfrad, -9999.9, 5),
    ],
)
def test_markers_are_missing_readings(write, marker, line):
    trace = read(write(samples.hours(4), [0, 10, marker, 30]), missing="interpolate", **CELL)
    assert_hourly(trace, [0, 10, 20, 30])
    assert trace.changes.values.tolist() == [[line, "reading missing", "interpolated"]]


def test_another_column_and_the_cell_are_asked_for():
    text = samples.nsrdb(samples.hours(3), [1, 2, 3])
    assert_hourly(read(text, column="dni", **CELL), [7, 7, 7])
    with pytest.raises(ValueError, match="area= and efficiency="):
        read(text)
    two = samples.midc(samples.hours(3), [1, 2, 3]).replace("Direct", "Global CMP22")
    with pytest.raises(ValueError, match=r"column=.*CMP22.*PSP"):
        read(two, **CELL)


@pytest.mark.parametrize("name", ["723170TYA.CSV", "703165TY.csv"])
def test_real_years_from_the_file_and_from_pvlib(name):
    frame, _ = pvlib.iotools.read_tmy3(DATA / name)
    assert_hourly(read_trace(DATA / name, **CELL), frame["ghi"].tolist())
    assert_hourly(read_trace(frame, column="ghi", unit="W/m^2", **CELL), frame["ghi"].tolist())


def test_real_tmy2():
    ghi = [int(line[17:21]) for line in (DATA / "12839.tm2").read_text().splitlines()[1:]]
    assert_hourly(read_trace(DATA / "12839.tm2", **CELL), ghi)
