"""Datasets, runs and results."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_EVENT_TEXT = ("magnitude_type", "place", "id", "tectonic")
_BUILDING_TEXT = ("district", "structure", "occupancy", "taxonomy")
_BUILDING_NUMBERS = (
    "count",
    "floor_area_m2",
    "upper_floor_area_m2",
    "column_area_cm2",
    "wall_area_cm2",
    "is_index",
    "value",
    "occupants",
    "retrofit_cost",
    "vs30",
)


def upgrade() -> None:
    _objects()
    _datasets()
    _runs()
    if op.get_bind().dialect.name == "postgresql":
        _geometry()
    _views()


def _needed(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def _table(
    name: str, key: list[str], *items: Any, links: dict[str, str], owner: str | None = None, **options: Any
) -> None:
    """`links` are foreign keys. A row is deleted with the one that its `owner` column points to."""
    foreign = [
        sa.ForeignKeyConstraint(
            [column], [target], f"fk_{name}_{column}", ondelete="CASCADE" if column == owner else None
        )
        for column, target in links.items()
    ]
    op.create_table(name, *items, sa.PrimaryKeyConstraint(*key, name=f"pk_{name}"), *foreign, **options)


def _objects() -> None:
    _table("objects", ["key"], _needed("key", sa.Text), links={})
    parts: dict[str, tuple[list[str], list[sa.Column[Any]]]] = {
        "blobs": (["name"], [_needed("name", sa.Text), _needed("data", sa.LargeBinary)]),
        "results": (
            ["name", "position"],
            [
                _needed("name", sa.Text),
                _needed("position", sa.Integer),
                sa.Column("district", sa.Text),
                _needed("data", sa.Text),
            ],
        ),
        "areas": (
            ["district"],
            [
                _needed("district", sa.Text),
                _needed("lon", sa.Double),
                _needed("lat", sa.Double),
                sa.Column("geometry", sa.LargeBinary),
            ],
        ),
    }
    for name, (key, columns) in parts.items():
        _table(name, ["key", *key], _needed("key", sa.Text), *columns, links={"key": "objects.key"}, owner="key")
    op.create_index("ix_results_district", "results", ["district", "name"])


def _datasets() -> None:
    _table(
        "series",
        ["id"],
        _needed("id", sa.Integer),
        _needed("kind", sa.Text),
        _needed("name", sa.Text),
        _needed("last_version", sa.Integer),
        _needed("next_row", sa.BigInteger),
        sa.UniqueConstraint("kind", "name", name="uq_series_kind"),
        links={},
    )
    _table(
        "datasets",
        ["id"],
        *(_needed(name, sa.Integer) for name in ("id", "series_id", "version")),
        _needed("digest", sa.Text),
        _needed("rows", sa.BigInteger),
        _needed("skipped", sa.BigInteger),
        _needed("meta", sa.JSON),
        _needed("loading", sa.JSON),
        sa.Column("refused", sa.LargeBinary),
        _needed("created_at", sa.Text),
        sa.UniqueConstraint("series_id", "version", name="uq_datasets_series_id"),
        links={"series_id": "series.id"},
    )
    _table(
        "pages",
        ["series_id", "first_number"],
        _needed("series_id", sa.Integer),
        _needed("first_number", sa.BigInteger),
        _needed("since", sa.Integer),
        _needed("data", sa.LargeBinary),
        links={"series_id": "series.id"},
    )
    versioned_rows(
        "buildings",
        _needed("id", sa.Text),
        _needed("lon", sa.Double),
        _needed("lat", sa.Double),
        *(sa.Column(name, sa.Text) for name in _BUILDING_TEXT),
        sa.Column("storeys", sa.Integer),
        sa.Column("year", sa.Integer),
        *(sa.Column(name, sa.Double) for name in _BUILDING_NUMBERS),
        sa.Column("extra", sa.JSON),
    )
    versioned_rows(
        "districts", _needed("district", sa.Text), sa.Column("parent", sa.Text), _needed("geometry", sa.LargeBinary)
    )
    versioned_rows(
        "earthquakes",
        _needed("time", sa.Text),
        _needed("lon", sa.Double),
        _needed("lat", sa.Double),
        sa.Column("depth_km", sa.Double),
        _needed("magnitude", sa.Double),
        *(sa.Column(name, sa.Text) for name in _EVENT_TEXT),
        sa.Column("extra", sa.JSON),
    )
    op.create_index("ix_earthquakes_time", "earthquakes", ["time"])


def versioned_rows(name: str, *columns: sa.Column[Any]) -> None:
    span = (_needed("series_id", sa.Integer), _needed("number", sa.BigInteger), _needed("since", sa.Integer))
    _table(
        name,
        ["series_id", "number"],
        *span,
        sa.Column("until", sa.Integer),
        *columns,
        links={},
        sqlite_with_rowid=False,
    )
    retired = sa.text("until IS NOT NULL")
    op.create_index(f"ix_{name}_retired", name, ["series_id", "until"], sqlite_where=retired, postgresql_where=retired)


def _runs() -> None:
    _table(
        "runs",
        ["id"],
        *(_needed(name, sa.Integer) for name in ("id", "series_id", "version")),
        *(_needed(name, sa.Text) for name in ("digest", "program_version", "layout", "status", "created_at")),
        _needed("scenario", sa.JSON),
        _needed("notes", sa.JSON),
        sa.Column("error", sa.Text),
        sa.Column("finished_at", sa.Text),
        _needed("touched", sa.Double),
        sa.UniqueConstraint("series_id", "version", name="uq_runs_series_id"),
        links={"series_id": "series.id", "layout": "objects.key"},
    )
    _table(
        "run_inputs",
        ["run_id", "dataset_id"],
        _needed("run_id", sa.Integer),
        _needed("dataset_id", sa.Integer),
        links={"run_id": "runs.id", "dataset_id": "datasets.id"},
        owner="run_id",
    )
    _table(
        "tasks",
        ["run_id", "number"],
        *(_needed(name, sa.Integer) for name in ("run_id", "number", "stage", "attempts")),
        _needed("status", sa.Text),
        sa.Column("holder", sa.Text),
        sa.Column("lease_until", sa.Double),
        links={"run_id": "runs.id"},
        owner="run_id",
    )
    op.create_index("ix_tasks_status", "tasks", ["status"])
    _table(
        "steps",
        ["run_id", "key"],
        _needed("run_id", sa.Integer),
        _needed("key", sa.Text),
        _needed("position", sa.Integer),
        sa.Column("kind", sa.Text),
        sa.Column("label", sa.Text),
        sa.Column("params", sa.JSON),
        sa.Column("needs", sa.JSON),
        _needed("reused", sa.Boolean),
        sa.Column("task", sa.Integer),
        links={"run_id": "runs.id"},
        owner="run_id",
    )
    op.create_index("ix_steps_key", "steps", ["key"])
    op.create_index("ix_steps_task", "steps", ["run_id", "task"])


def _geometry() -> None:
    op.execute("CREATE EXTENSION IF NOT EXISTS postgis")
    for table in ("blobs", "pages"):  # they come compressed, and a second try is most of what a step would cost
        op.execute(f"ALTER TABLE {table} ALTER COLUMN data SET STORAGE EXTERNAL")
    add_geom("buildings", "POINT", "ST_MakePoint(lon, lat)")
    add_geom("earthquakes", "POINT", "ST_MakePoint(lon, lat)")
    add_geom("districts", "MULTIPOLYGON", "ST_Multi(ST_GeomFromWKB(geometry))")
    add_geom("areas", "MULTIPOLYGON", "ST_Multi(ST_GeomFromWKB(geometry))")


def add_geom(table: str, shape: str, source: str) -> None:
    """PostGIS derives `geom` itself, so the program writes the same columns to both databases."""
    from geoalchemy2 import Geometry

    derived = sa.Computed(f"ST_SetSRID({source}, 4326)", persisted=True)
    op.add_column(table, sa.Column("geom", Geometry(shape, srid=4326, spatial_index=False), derived))
    op.create_index(f"ix_{table}_geom", table, ["geom"], postgresql_using="gist")


def layer_view(name: str, table: str, columns: list[str]) -> None:
    """One row per dataset version and row. `fid` is the unique integer that QGIS asks for."""
    geom = ["geom"] if op.get_bind().dialect.name == "postgresql" else []
    listed = ", ".join(f'r."{column}"' for column in [*columns, *geom])
    op.execute(f"""
        CREATE VIEW {name} AS
        SELECT d.id * 10000000000 + r.number AS fid, s.name AS dataset, d.version, {listed}
        FROM series s
        JOIN datasets d ON d.series_id = s.id
        JOIN {table} r ON r.series_id = s.id AND r.since <= d.version AND (r.until IS NULL OR r.until > d.version)
    """)


def _views() -> None:
    postgresql = op.get_bind().dialect.name == "postgresql"
    layer_view(
        "building_layer",
        "buildings",
        ["id", "lon", "lat", *_BUILDING_TEXT, "storeys", "year", *_BUILDING_NUMBERS, "extra"],
    )
    layer_view(
        "earthquake_layer", "earthquakes", ["time", "lon", "lat", "depth_km", "magnitude", *_EVENT_TEXT, "extra"]
    )
    layer_view("district_layer", "districts", ["district", "parent"] + ([] if postgresql else ["geometry"]))
    numbers = ("buildings", "unassessed", "damaged", "ratio")
    if postgresql:
        each = "CROSS JOIN LATERAL json_array_elements(CAST(t.data AS json)) WITH ORDINALITY AS j(value, key)"
        values = [
            "j.value ->> 'state' AS state",
            *(f"CAST(j.value ->> '{n}' AS float8) AS {n}" for n in numbers),
            "a.geom",
        ]
    else:
        each = "JOIN json_each(t.data) AS j"
        values = [*(f"json_extract(j.value, '$.{name}') AS {name}" for name in ("state", *numbers)), "a.geometry"]
    op.execute(f"""
        CREATE VIEW damage_layer AS
        SELECT r.id * 10000000000 + t.position * 100 + j.key AS fid,
            s.name AS run, r.version, t.district, {", ".join(values)}
        FROM series s
        JOIN runs r ON r.series_id = s.id AND r.status = 'finished'
        JOIN steps p ON p.run_id = r.id
        JOIN results t ON t.key = p.key AND t.name = 'damage'
        {each}
        LEFT JOIN areas a ON a.key = r.layout AND a.district = t.district
    """)
