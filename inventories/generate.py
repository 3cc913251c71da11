"""Writes the synthetic files of the examples again: `python inventories/generate.py`."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
CITIES = {"Sendai": (140.869, 38.268), "Tokyo": (139.692, 35.690), "Osaka": (135.502, 34.694)}

# Invented zones: a line from one end to the other, its spread in degrees, depths in km, events a century, top size.
ZONES = (
    ("interface", (141.6, 35.8), (143.2, 40.6), 0.45, (20, 55), 900, 8.3),
    ("interface", (133.5, 32.4), (138.2, 34.0), 0.30, (15, 35), 50, 8.3),
    ("interface", (139.4, 35.0), (140.6, 36.0), 0.30, (26, 58), 130, 7.9),
    ("slab", (139.8, 35.3), (141.9, 39.6), 0.35, (62, 110), 170, 7.6),
    ("crustal", (134.0, 34.6), (139.0, 36.2), 0.55, (5, 20), 150, 7.4),
    ("crustal", (139.0, 36.4), (140.8, 39.8), 0.35, (5, 20), 70, 7.3),
)


def write(path: str, remark: str, header: str, rows: Iterable[Sequence[object]]) -> None:
    with (HERE / path).open("w", newline="") as out:
        out.write(f"# Synthetic: {remark}\n{header}\n")
        csv.writer(out, lineterminator="\n").writerows(rows)


def three_cities() -> None:
    rng = np.random.default_rng(1994)
    events = []
    for kind, start, end, spread, depths, count, top in ZONES:
        places = start + rng.random((count, 1)) * np.subtract(end, start) + rng.normal(0, spread, (count, 2))
        sizes = 5.5 - np.log10(1 - rng.random(count) * (1 - 10 ** (-0.9 * (top - 5.5)))) / 0.9
        moments = np.datetime64("1901-01-01T00:00") + rng.integers(36_525 * 1440, size=count)
        for moment, (lon, lat), size in zip(moments, places, sizes, strict=True):
            events.append((f"{moment}Z", f"{lon:.2f}", f"{lat:.2f}", rng.integers(*depths), f"{size:.1f}", "Mw", kind))
    header = "time,lon,lat,depth_km,magnitude,magnitude_type,tectonic"
    write("three-cities/catalog.csv", "none of these earthquakes happened.", header, sorted(events))
    stock = {2: 400, 3: 300, 4: 180, 5: 80, 6: 40}
    rows = [
        (f"{city}-{n}", *place, city, n, count, "RC") for city, place in CITIES.items() for n, count in stock.items()
    ]
    write(
        "three-cities/buildings.csv",
        "the same 1,000 buildings in each city.",
        "id,lon,lat,district,storeys,count,structure",
        rows,
    )


if __name__ == "__main__":
    three_cities()
