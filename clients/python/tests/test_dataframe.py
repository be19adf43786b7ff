"""A DataFrame gives the figures of the same requests in a file, whatever its dtypes."""

import pandas as pd

import cachegrid
from support import Case, requests

AWKWARD_KEYS = [
    "a", " a", "a ", "a,b", '"a"', 'a"', "a\nb", "a\r\nb", "a\rb", "a\n" * 50, "a\\x0ab", "a\tb", "a\0b", "a\0c", "# a", "#", "Total",
    "TOTAL", "---", "key", "NA", "nan", "é", "\udce9", "\\udce9", "7", "007", "7.0", "\x1b[0ma", "a;b|c", "sep=;",
]


def run(frame: pd.DataFrame, columns: dict[str, str | int] | None = None) -> cachegrid.Result:
    return cachegrid.run(frame, policies="gd-size:cost=delay", sizes="5%", window="1m", columns=columns)


class DataFrameTest(Case):
    def test_dtypes(self) -> None:
        want = cachegrid.run(self.log, policies="gd-size:cost=delay", sizes="5%", window="1m").windows
        plain = requests()
        naive = pd.to_datetime((plain["time"] * 1000).astype("int64"), unit="ms")
        zoned = naive.dt.tz_localize("UTC").dt.tz_convert("Asia/Kolkata")
        delays = pd.to_timedelta(plain["delay"], unit="s")
        mixed = [time.tz_convert("America/Lima") if i % 2 else time for i, time in enumerate(zoned)]
        for name, frame in {
            "numbers": plain,
            "naive times": plain.assign(time=naive),
            "a time zone": plain.assign(time=zoned),
            "mixed zones": plain.assign(time=pd.Series(mixed, dtype=object)),
            "times as the index": plain.drop(columns="time").set_index(pd.DatetimeIndex(zoned).rename(None)),
            "a date and a time": plain.assign(date=naive.dt.normalize(), time=naive.dt.time),
            "keys as the index": plain.set_index("key"),
            "timedeltas": plain.assign(delay=delays),
            "timedeltas under another unit's name": plain.drop(columns="delay").assign(delay_ms=delays),
            "a timedelta as the time": plain.assign(time=naive - pd.Timestamp(0)),
            "nullable and narrow": plain.astype({"key": "Int64", "size": "float32", "delay": "Float64"}),
            "categories": plain.assign(time=zoned).astype("category"),
            "bytes": plain.assign(key=[bytes([255, key % 256, key // 256]) for key in plain["key"]]),
        }.items():
            with self.subTest(name):
                got = run(frame).windows
                self.assert_same_figures(got, want)
                self.assertEqual(list(got["start_time"]), list(want["start_time"]))
        with self.subTest("numbers as labels"):
            numbered = run(plain.set_axis(range(4), axis=1), {"time": 0, "key": 1, "size": 2})
            self.assert_same_figures(numbered.totals, run(plain.drop(columns="delay")).totals)

    def test_timedeltas_as_ttls(self) -> None:
        frame = requests()
        frame["ttl"] = (frame["key"] % 5 * 1.5 + 1).where(frame["key"] % 4 > 0)
        want = run(frame).totals
        self.assertLess(want["hits"][0], cachegrid.run(frame, policies="gd-size:cost=delay", sizes="5%", ignore_ttl=True).totals["hits"][0])
        self.assert_same_figures(run(frame.assign(ttl=pd.to_timedelta(frame["ttl"], unit="s"))).totals, want)

    def test_awkward_keys_stay_apart(self) -> None:
        totals = cachegrid.run(pd.DataFrame({"key": AWKWARD_KEYS * 2}), policies="lru", sizes=1000).totals
        self.assertEqual((totals["requests"][0], totals["hits"][0]), (2 * len(AWKWARD_KEYS), len(AWKWARD_KEYS)))

    def test_missing_values(self) -> None:
        frame = requests()
        frame = frame.assign(time=pd.to_datetime(frame["time"], unit="s"), delay=pd.to_timedelta(frame["delay"], unit="s"), status=200)
        gappy = frame.astype({"size": "Int64"})
        repeats = frame.index[frame.duplicated("key")]
        gappy.loc[repeats[::2], "size"] = pd.NA  # the last known one holds
        gappy.loc[repeats[::3], "delay"] = pd.NaT
        gappy.loc[repeats[-1], "time"] = pd.NaT
        gappy.loc[repeats[-2], "key"] = None
        result = run(gappy)
        self.assert_same_figures(result.totals, run(frame.drop(repeats[-2:])).totals)
        self.assertIn("the time is missing", " ".join(result.notices))

    def test_a_long_frame_is_sent_whole(self) -> None:
        frame = pd.DataFrame({"key": [f"{i % 1000:060}x" for i in range(45_000)]})
        self.assertEqual(cachegrid.run(frame, policies="lru", sizes=1000).totals["hits"][0], 44_000)
