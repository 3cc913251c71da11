import sqlite3
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

import quakeward
from helpers import SENDAI, scenario, write
from quakeward.store import schema, tables
from quakeward.store.database import Database
from servers import PASSWORD


def test_migrations_and_tables_agree(url):
    def is_ours(item, name, kind, reflected, other):
        """PostGIS adds a table of its own, and derives the `geom` columns that no code touches."""
        return name != "spatial_ref_sys" and not (name or "").endswith("geom")

    database = Database(url)
    with database.read() as connection:
        context = MigrationContext.configure(connection, opts={"include_object": is_ours, "compare_type": True})
        assert compare_metadata(context, tables.metadata) == []
    database.close()
    assert ScriptDirectory.from_config(schema.configuration()).get_heads() == [tables.REVISION]


def test_several_first_uses_at_once_set_up_one_database(url, cli):
    with ThreadPoolExecutor(3) as pool:
        outputs = list(pool.map(lambda _: cli("datasets", "--db", url, "--format", "json").json, range(3)))
    assert outputs == [[], [], []]


def test_postgis_has_indexed_geometry_and_layers(postgres):
    url = postgres.new_database()
    with quakeward.connect(url) as db:
        db.load("inventory", SENDAI / "buildings.csv", "city")
        square = "POLYGON ((140.9 38, 141 38, 141 39, 140.9 39, 140.9 38))"
        db.load("districts", write("d.csv", [{"district": "east", "wkt": square}]), "wards")
        db.run(scenario(districts="wards"))
    with psycopg.connect(url) as sql:
        layers = set(
            sql.execute("SELECT f_table_name, type, srid FROM geometry_columns WHERE f_table_name LIKE '%layer'")
        )
        assert layers == {
            *((f"{n}_layer", "POINT", 4326) for n in ("building", "earthquake")),
            *((f"{n}_layer", "MULTIPOLYGON", 4326) for n in ("district", "damage")),
        }
        joined = "SELECT count(*) FROM building_layer b JOIN district_layer d ON ST_Covers(d.geom, b.geom)"
        assert sql.execute(joined).fetchone() == (192,)  # Oroshi-machi
        damage = "SELECT buildings, ST_Area(geom) FROM damage_layer WHERE district = 'east'"
        assert sql.execute(damage).fetchone() == pytest.approx((192, 0.1))
        indexed = {row[0] for row in sql.execute("SELECT tablename FROM pg_indexes WHERE indexdef LIKE '%gist%'")}
        assert indexed >= {"buildings", "districts", "areas"}


def test_a_database_of_a_newer_version_is_refused(db):
    with sqlite3.connect("quakeward.db") as raw:
        raw.execute("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(quakeward.InputError, match="newer Quakeward"):
        quakeward.connect()


def test_a_file_that_is_no_database_is_left_alone():
    write("notes.db", "my notes " * 100)
    with pytest.raises(quakeward.InputError, match="Cannot open the database"):
        quakeward.connect("sqlite:///notes.db")
    assert open("notes.db").read() == "my notes " * 100  # noqa: SIM115


def test_passwords_stay_out_of_messages(postgres, cli):
    for url in (postgres.url("missing"), postgres.url().replace(PASSWORD, PASSWORD + "x"), f"postgresql:{PASSWORD}"):
        assert PASSWORD not in cli("runs", "--db", url, status=2).stderr
