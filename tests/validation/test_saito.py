"""Saito's hazard at three cities from JMA's catalog, against an independent calculation's table."""

import pytest

from helpers import buildings, records, shared

# City: lon, lat, events, and Sa in gal at 0.3 and 1 s.
CITIES = {
    "Sendai": (140.869, 38.268, 799, 213, 102),
    "Tokyo": (139.692, 35.690, 568, 408, 185),
    "Osaka": (135.502, 34.694, 186, 285, 140),
}


def test_counts_exactly_and_spectra_within_one_per_cent(db, load, caplog):
    db.load("catalog", shared("data/catalogs/jma_shindo_db_M5_merged.csv"), "jma")
    load(buildings(*({"district": name, "lon": lon, "lat": lat} for name, (lon, lat, *_) in CITIES.items())))
    hazard = {
        "kind": "catalog",
        "catalog": "jma",
        "model": "kawashima-1985",
        "method": "lognormal",
        "years": [1919, 1994],
    }
    hazard |= {
        "magnitude_above": 5.5,
        "max_depth_km": 100,
        "max_distance_km": 350,
        "exposure_years": 100,
        "probabilities": [0.5],
    }
    db.run({"name": "saito", "inventory": "city", "hazard": hazard})
    seismicity = {
        row["district"]: (row["events"], row["annual_rate"]) for row in records(db.results("saito", "seismicity"))
    }
    assert seismicity == {name: (city[2], pytest.approx(city[2] / 76)) for name, city in CITIES.items()}
    spectrum = {
        (row["district"], row["period_s"]): row["sa_g"] * 980.665 for row in records(db.results("saito", "spectrum"))
    }
    for name, city in CITIES.items():
        assert (spectrum[name, 0.3], spectrum[name, 1.0]) == pytest.approx(city[3:], rel=0.01)
    assert "recalled and unverified" in caplog.text
