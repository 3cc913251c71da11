"""Past a stated limit the refusal is clear, and comes within a cap on memory and on processor time."""

import gzip
import json
import resource
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest

from helpers import OFFICE, QUAKEWARD, random_city, scenario, write
from servers import Process

HEADER = "id,lon,lat\n"
QUAKE = {"kind": "earthquake", "magnitude": 7, "lon": 141, "lat": 38, "depth_km": 10}


def refusal(*arguments):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))
        resource.setrlimit(resource.RLIMIT_CPU, (45, 45))

    return Process([*QUAKEWARD, *arguments], preexec_fn=cap).finished(2)


def sparse(start, size):
    with write("file", start).open("r+b") as file:
        file.truncate(size)


def archive(members, block=b"", blocks=1):
    with zipfile.ZipFile("file", "w", zipfile.ZIP_DEFLATED) as out:
        for number in range(members):
            with out.open(f"{number}.csv", "w") as member:
                member.writelines([block] * blocks)


def far_cell():
    book = openpyxl.Workbook()
    book.active.append(["id", "lon", "lat"])
    book.active["XFD1048576"] = "stray"
    book.save("file")


def long_parquet():
    piece = pa.table({"id": pa.nulls(10**6, pa.int8())})
    pyarrow.parquet.write_table(pa.concat_tables([piece] * 51), "file")


FILES = {
    "21,474,836,480 bytes in a file": ("inventory", lambda: sparse(HEADER, 21 * 2**30)),
    "50,000,000 rows": ("inventory", lambda: write("file", HEADER + ",\n" * 51_000_000)),
    "of 50,000,000 rows": ("inventory", long_parquet),
    "2,000 columns": ("inventory", lambda: write("file", "id,lon,lat" + ",x" * 10**6 + "\n1,1,1\n")),
    "characters in a line": ("inventory", lambda: write("file", HEADER + "x" * 2**25)),
    "1,000 times expansion": ("inventory", lambda: archive(1, b"0" * 2**20, 100)),
    "of 1,000 times expansion": ("catalog", lambda: write("file", gzip.compress(b"0" * 2**27))),
    "10,000 files in an archive": ("records", lambda: archive(10_001)),
    "as far as row 1,048,576 and column 16,384": ("inventory", far_cell),
    "1,073,741,824 bytes of XML": ("shaking", lambda: sparse("<a>", 2**31)),
    "64 levels of XML": ("catalog", lambda: write("file", "<a>" * 10**6)),
    "10,000,000 elements of XML": ("catalog", lambda: write("file", "<quakeml>" + "<a/>" * 10**7 + "</quakeml>")),
    "JSON is nested too deeply": ("districts", lambda: write("file", '{"features":' + "[" * 10**6 + "]" * 10**6 + "}")),
    "64 levels of settings": ("frame", lambda: write("file", '{"a":' * 100 + "1" + "}" * 100)),
    "at most 100": ("frame", lambda: write("file", OFFICE | {"storey_heights_m": [3] * 101})),
    "134,217,728 bytes in a record": ("records", lambda: sparse("npts=1", 2**28)),
}


@pytest.mark.parametrize("message", FILES)
def test_files(db, message, tmp_path):
    kind, make = FILES[message]
    make()
    assert message in refusal("load", kind, "file", "--name", "large")
    assert db.datasets().empty
    (tmp_path / "file").unlink()


SCENARIOS = {
    "bytes in a file of settings": scenario(description="x" * 2**23),
    "64 levels of settings": scenario(description=json.loads("[" * 500 + "]" * 500)),
    "100000": scenario(hazard=QUAKE | {"fields": 10**9}),
    "10,000 correlated sites": scenario(hazard=QUAKE | {"fields": 10, "site_spacing_km": 0.02}),
    "sites times fields": scenario(hazard=QUAKE | {"fields": 10**5, "site_spacing_km": 0.02, "correlation": "none"}),
    "1,000,000 time histories": scenario(
        {
            "model": "frame",
            "frame": "office",
            "method": "damage-matrix",
            "samples": 90_000,
            "intensities": [7, 8, 9, 10],
        }
    ),
    "500 runs in a family": scenario(
        hazard=QUAKE | {key: [5 + n / 100 for n in range(200)] for key in ("magnitude", "lon", "lat")}
    ),
}


@pytest.mark.parametrize("message", SCENARIOS)
def test_scenarios(db, load, message):
    load(random_city(12_000))
    load(OFFICE, "frame", "office")
    assert message in refusal("run", write("large.json", SCENARIOS[message]))
    assert db.runs().empty
