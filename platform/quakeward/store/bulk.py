"""Inserting many rows by each driver's fastest path."""

import json

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import sqlalchemy as sa

# One statement for many rows halves SQLite's cost per row. Every SQLite takes this many parameters.
_PARAMETERS = 999


def insert(
    connection: sa.Connection, target: sa.Table, table: pa.Table, numbers: pa.Array, constants: dict[str, int]
) -> None:
    """Insert numbered rows that share `constants`. Columns that are no field go into `extra`, as JSON."""
    fields = set(target.c.keys()) - {*constants, "number", "until", "extra"}
    if others := [name for name in table.column_names if name not in fields]:
        table = table.drop_columns(others).append_column("extra", _as_json(table.select(others)))
    table = table.append_column("number", numbers)
    names = ", ".join(f'"{name}"' for name in [*table.column_names, *constants])
    cursor = connection.connection.cursor()
    if connection.dialect.name == "sqlite":
        _insert_values(cursor, f"INSERT INTO {target.name} ({names}) VALUES ", table, constants)
    else:
        with cursor.copy(f"COPY {target.name} ({names}) FROM STDIN WITH (FORMAT csv)") as copy:
            copy.write(_as_csv(table, constants))
    cursor.close()


def _insert_values(
    cursor: sa.engine.interfaces.DBAPICursor, start: str, table: pa.Table, constants: dict[str, int]
) -> None:
    cells = np.empty((table.num_rows, table.num_columns), object)
    for at, column in enumerate(table.columns):
        cells[:, at] = column.to_numpy()  # an empty number becomes NaN, which SQLite stores as NULL
    row = "(" + ", ".join(["?"] * table.num_columns + [str(int(value)) for value in constants.values()]) + ")"
    size = _PARAMETERS // table.num_columns
    whole = table.num_rows // size * size
    cursor.executemany(start + ", ".join([row] * size), cells[:whole].reshape(-1, size * table.num_columns).tolist())
    cursor.executemany(start + row, cells[whole:].tolist())


def _as_csv(table: pa.Table, constants: dict[str, int]) -> memoryview:
    for at, column in enumerate(table.columns):
        if pa.types.is_binary(column.type):
            table = table.set_column(at, table.column_names[at], [["\\x" + data.hex() for data in column.to_pylist()]])
    for name, value in constants.items():
        table = table.append_column(name, pa.repeat(value, table.num_rows))
    sink = pa.BufferOutputStream()
    pyarrow.csv.write_csv(table, sink, pyarrow.csv.WriteOptions(include_header=False))
    return memoryview(sink.getvalue())


def _as_json(table: pa.Table) -> pa.ChunkedArray:
    members = []
    for name, column in zip(table.column_names, table.columns, strict=True):
        text = column.cast(pa.string())
        if pc.any(pc.match_substring_regex(text, r'["\\\x00-\x1f]')).as_py():
            text = pa.array(
                [cell and json.dumps(cell, ensure_ascii=False)[1:-1] for cell in text.to_pylist()], pa.string()
            )
        member = pc.binary_join_element_wise(f',{json.dumps(name, ensure_ascii=False)}:"', text, '"', "")
        members.append(pc.fill_null(member, ""))
    inner = pc.binary_replace_slice(pc.binary_join_element_wise(*members, ""), 0, 1, "")
    return pc.binary_join_element_wise("{", inner, "}", "")
