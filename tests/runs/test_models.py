"""The hazus and curves models, and rules that mix models."""

import math

import pytest
from scipy import integrate, stats

from helpers import HAZUS_STATES, MIXED, buildings, onose_ratio, phi, random_city, ratios, records, scenario
from quakeward import InputError

AT_03_G = {"kind": "given", "pga_g": 0.3}


def labels(db):
    return {row["id"]: row["class"] or row["reason"] for row in records(db.damage("test", by="building"))}


def test_hazus_classes_follow_height_and_year(db, load):
    cases = [
        ("C1", 3, 1940, "C1L-PC"),
        ("C1", 4, 1941, "C1M-MC"),
        ("c1", 7, 1975, "C1M-MC"),
        ("C1", 8, 1976, "C1H-HC"),
        ("URM", 3, 2000, "URMM-LC"),
        ("RM1", 12, 2000, "RM1M-HC"),
        ("W1", "", 1950, "W1-MC"),
        ("C2H-LC", 2, "", "C2H-LC"),
        ("C2", "", 1950, "storeys unknown"),
        ("C2", 2, "", "year unknown (give `code` for such buildings)"),
        ("RC", 2, 1950, "'RC' is not a Hazus type (map it with `types`)"),
    ]
    load(buildings(*({"structure": kind, "storeys": storeys, "year": year} for kind, storeys, year, _ in cases)))
    db.run(scenario("hazus", AT_03_G))
    assert labels(db) == {f"b{n}": case[-1] for n, case in enumerate(cases)}
    assert ratios(db, by="building")["b1", "extensive"] == pytest.approx(phi(math.log(0.3 / 0.49) / 0.4))

    changed = {"types": {"rc": "C2"}, "code": "LC", "code_years": {"LC": 1950, "HC": 1981}, "heights": {"C1": {"M": 3}}}
    db.run(scenario({"model": "hazus", **changed}, AT_03_G))
    assert [labels(db)[name] for name in ("b0", "b3", "b9", "b10")] == ["C1M-PC", "C1M-LC", "C2L-LC", "C2L-LC"]


@pytest.mark.parametrize(
    "curves",
    [
        "taxonomy,state,imt,median_g,beta\nT,moderate,PGA,0.5,0.6\nT,slight,PGA,0.2,0.6\n",
        "taxonomy,slight_g,moderate_g,beta\nT,0.2,0.5,0.6\n",
        "Taxonomy,slight median (gal),slight beta,moderate median (gal),moderate beta\nt,196.133,0.6,490.3325,0.6\n",
    ],
)
def test_lognormal_curves_in_every_layout(db, load, curves):
    load(curves, "fragility", "f")
    load(buildings({"taxonomy": "T"}, {"taxonomy": "U"}))
    db.run(scenario({"model": "curves", "fragility": "f"}, AT_03_G))
    assert list(ratios(db, district="A").items()) == [
        (("A", "slight"), pytest.approx(phi(math.log(0.3 / 0.2) / 0.6))),
        (("A", "moderate"), pytest.approx(phi(math.log(0.3 / 0.5) / 0.6))),
    ]
    assert labels(db)["b1"] == "no curves for 'U'"


def test_tabulated_curves_and_their_own_measure(db, load):
    load("taxonomy,imt,level_g,light\nT,SA(0.3),0.4,0.2\nT,SA(0.3),0.8,0.6\nU,SA(1.0),0.4,0.5\n", "fragility", "f")
    load(buildings(*({"district": name} for name in "ABC"), {"taxonomy": "U"}, taxonomy="T"))
    db.run(
        scenario(
            {"model": "curves", "fragility": "f"}, {"kind": "given", "sa_g": {"0.3": {"A": 0.1, "B": 0.5, "C": 2}}}
        )
    )
    assert [ratios(db)[name, "light"] for name in "ABC"] == pytest.approx([0.05, 0.3, 0.6])
    assert labels(db)["b3"] == "the hazard gives no SA(1.0)"


def test_the_first_rule_that_fits_applies(db, load):
    rows = [
        {"year": 1970},
        {"year": 1990},
        {"storeys": 9},
        {"structure": "W1"},
        {"structure": "adobe"},
        {"owner": "city"},
    ]
    load(buildings(*rows, structure="C1", storeys=3, year=1970, owner="x"))
    old_concrete = {"structure": ["c1", "RC"], "year": {"max": 1980}, "owner": {"other_than": "City"}, "district": "A"}
    db.run(scenario([{"model": "onose", "where": old_concrete, "states": HAZUS_STATES}, {"model": "hazus"}]))
    assert list(labels(db).values()) == [
        "RC, 3 storeys",
        "C1L-HC",
        "C1H-MC",
        "W1-MC",
        "'adobe' is not a Hazus type (map it with `types`)",
        "C1L-MC",
    ]
    assert ratios(db, by="building")["b0", "extensive"] == pytest.approx(onose_ratio(300, 1.25, storeys=3))


def test_models_with_other_states_are_added_up_only_through_a_mapping(db, load):
    load(buildings({"structure": "RC"}, {"structure": "W1"}, storeys=3, year=1970))
    with pytest.raises(InputError, match=r"vulnerability\[2\].states: .*only on one scale"):
        db.run(scenario([{"model": "onose"}, {"model": "hazus"}]))
    rules = [
        {"model": "onose", "states": {"III": "heavy", "IV": "heavy"}},
        {"model": "hazus", "states": {"extensive": "heavy"}},
    ]
    db.run(scenario(rules))
    wood = phi(math.log(300 / 980.665 / 0.91) / 0.4)
    assert ratios(db, district="A") == {("A", "heavy"): pytest.approx((onose_ratio(300, 1.25, storeys=3) + wood) / 2)}


def test_buildings_classes_and_districts_add_up_to_the_city(db, load):
    rows = random_city(500)
    load(rows)
    db.run(scenario(MIXED))
    damage = db.damage("test")
    city = damage[damage["district"].isna()].set_index("state")
    for table in (damage.dropna(subset="district"), db.damage("test", by="class")):
        sums = table.groupby("state")[["buildings", "unassessed", "damaged"]].sum().loc[city.index]
        assert sums.to_numpy() == pytest.approx(city[sums.columns].to_numpy())
    each = ratios(db, by="building")
    assert sum(row["count"] * (each[row["id"], "slight"] or 0) for row in rows) == pytest.approx(
        city["damaged"]["slight"]
    )
    assert city["buildings"]["slight"] == sum(row["count"] for row in rows)


GRID = """<?xml version="1.0" encoding="UTF-8"?>
<shakemap_grid xmlns="http://earthquake.usgs.gov/eqcenter/shakemap">
<grid_specification lon_min="179.5" lat_min="0" lon_max="180.5" lat_max="1" nlon="2" nlat="2"/>
<grid_field index="1" name="LON" units="dd"/><grid_field index="2" name="LAT" units="dd"/>
<grid_field index="3" name="PGA" units="pctg"/><grid_field index="4" name="STDPGA" units="ln(pctg)"/>
<grid_data>
179.5 1 10 0.5
-179.5 1 20 0.5
179.5 0 30 0.5
-179.5 0 60 0.5
</grid_data>
</shakemap_grid>
"""


def test_a_shakemap_is_interpolated_and_never_extended(db, load):
    load(GRID, "shaking", "map")
    load(buildings({"lon": -179.75, "lat": 0.25}, {"lon": 179, "lat": 0.5}, storeys=3))
    bilinear_g = 0.25 * (0.25 * 0.1 + 0.75 * 0.2) + 0.75 * (0.25 * 0.3 + 0.75 * 0.6)

    def ratio(**keys):
        db.run(scenario(hazard={"kind": "shaking", "shaking": "map", **keys}))
        return ratios(db)["A", "II"]

    def at(level_g):
        return onose_ratio(level_g * 980.665, 1.0, storeys=3)

    assert ratio() == pytest.approx(at(bilinear_g))
    assert labels(db)["b1"] == "outside the ShakeMap"
    assert ratio(interpolation="nearest") == pytest.approx(at(0.6))
    averaged = integrate.quad(lambda z: at(bilinear_g * math.exp(0.5 * z)) * stats.norm.pdf(z), -8, 8)[0]
    assert ratio(uncertainty=True) == pytest.approx(averaged)


def test_a_shakemap_with_a_hole_is_refused(load):
    with pytest.raises(InputError, match="3 sound points, where its grid_specification promises 4"):
        load(GRID.replace("179.5 0 30 0.5\n", ""), "shaking")
    with pytest.raises(InputError, match=r"line 9, column 'PGA \[pctg\]': 'nan'"):
        load(GRID.replace(" 30 ", " nan "), "shaking")


def test_a_table_of_fields_gives_means_and_percentiles(db, load):
    load([{"lon": 140.9, "lat": 38.2, "event": n, "pga_gal": 100 + 20 * n} for n in range(21)], "shaking", "s")
    load(buildings({"lat": 38.22}, {"lat": 38.3}, storeys=3))
    db.run(scenario(hazard={"kind": "shaking", "shaking": "s"}))
    each = [onose_ratio(100 + 20 * n, 0.75, storeys=3) for n in range(21)]
    row = records(db.damage("test"))[0]
    assert [row[f"ratio{end}"] for end in ("", "_p05", "_p50", "_p95")] == pytest.approx(
        [sum(each) / 21, each[1], each[10], each[19]], abs=1e-6
    )
    assert labels(db)["b1"] == "no shaking within 5 km"
