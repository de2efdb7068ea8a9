"""Numbers with units."""

import pytest

from qtools._models.units import format_quantity, parse_quantity


@pytest.mark.parametrize(
    ("dimension", "values"),
    [
        ("bit/s", {"10 Gbit/s": 1e10, "2.5Mbps": 2.5e6, "56 Kbps": 56e3, "1 gbps": 1e9}),
        ("bit/s", {"1 MB/s": 8e6, "1 MBps": 8e6, "2 Mb/s": 2e6, "9600 bits per second": 9600}),
        ("bit/s", {"1 GBIT/S": 1e9, "1 MiB/s": 2**23, "3 megabits/sec": 3e6, "1e3 bps": 1e3}),
        ("seconds", {"5 ms": 0.005, "10 us": 1e-5, "10 µs": 1e-5, "10μs": 1e-5, "0.3ms": 3e-4}),
        ("seconds", {"2 s": 2, "1.5 min": 90, "7 ns": 7e-9, "3 Seconds": 3, "1 h": 3600}),
        ("bits", {"1500 B": 12e3, "1.5 kB": 12e3, "1 KiB": 8192, "64 bytes": 512, "1 kb": 1e3}),
        ("packets/s", {"100 pps": 100, "5 /s": 5, "2 kpps": 2e3, "120 packets/min": 2}),
        ("packets/s", {"1.5 Mpps": 1.5e6, "3/ms": 3e3, "4 pkt/s": 4}),
        ("none", {"12": 12, " -1.5e3 ": -1500, ".5": 0.5}),
    ],
)
def test_quantities_are_read_exactly(dimension, values):
    assert {text: parse_quantity(text) for text in values} == {
        text: (value, dimension) for text, value in values.items()
    }


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["10 mbps", "10 mb", "1 mbit/s", "2 mpps"], "small m means milli"),
        (["10 MBPS", "1 GB/S"], "bits or bytes"),
        (["1 KB", "1 KB/s"], "1000 or 1024"),
        (["5 MS"], "capital M"),
        (["10 G", "5 ps", "3 km", "5 packets", "1 Mbit/", "2 m", "1 k/s"], "unknown unit"),
        (["", "fast", "ms", "1,5 ms", "1 500 B", "1.2.3", "nan", "inf"], "should be a number"),
        (["1e999 s"], "too large"),
    ],
)
def test_what_is_unclear_is_refused(texts, message):
    for text in texts:
        with pytest.raises(ValueError, match=message):
            parse_quantity(text)


@pytest.mark.parametrize(
    ("value", "dimension", "text"),
    [
        (1e10, "bit/s", "10 Gbit/s"),
        (999_999, "bit/s", "1 Mbit/s"),
        (0.25, "bit/s", "0.25 bit/s"),
        (0.013012, "seconds", "13.01 ms"),
        (1e-5, "seconds", "10 µs"),
        (72_000, "seconds", "72000 s"),
        (0, "seconds", "0 s"),
        (12_000, "bits", "12 kbit"),
        (2500, "packets/s", "2.5 kpackets/s"),
        (0.123456, "none", "0.1235"),
    ],
)
def test_what_is_written_reads_back(value, dimension, text):
    assert format_quantity(value, dimension) == text
    assert parse_quantity(text) == (pytest.approx(value, rel=5e-4), dimension)
