"""Parquet and GeoParquet."""

import json
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from quakeward.errors import InputError
from quakeward.formats.sources.sheet import BATCH_ROWS, Batch, HeaderScore, Sheet, Source


def open_parquet(source: Source, score: HeaderScore) -> Iterator[Sheet]:
    try:
        file = pyarrow.parquet.ParquetFile(source.path)
    except (pa.ArrowException, OSError) as error:
        raise _damaged(source.name, error) from None
    geometry = crs = None
    if described := (file.schema_arrow.metadata or {}).get(b"geo"):
        geo = json.loads(described)
        geometry = geo["primary_column"]
        if geo["columns"][geometry].get("encoding") != "WKB":
            raise InputError(f"{source.name}: save its geometry as WKB, GeoParquet's default encoding.")
        stated = geo["columns"][geometry].get("crs", "OGC:CRS84")
        crs = json.dumps(stated) if isinstance(stated, dict) else stated
    headers = [name for name in file.schema_arrow.names if name != geometry and not name.startswith("__index_level_")]
    with file:
        yield Sheet(source.name, headers, _batches(file, headers, geometry, source.name), "row", bool(geometry), crs)


def _batches(file: pa.parquet.ParquetFile, headers: list[str], geometry: str | None, name: str) -> Iterator[Batch]:
    first = 1
    try:
        for batch in file.iter_batches(BATCH_ROWS, use_threads=False):
            shapes = None
            if geometry:
                import shapely

                shapes = shapely.from_wkb(batch[geometry].to_numpy(zero_copy_only=False), on_invalid="fix")
            yield Batch([batch[header] for header in headers], first + np.arange(len(batch)), shapes)
            first += len(batch)
    except (pa.ArrowException, OSError) as error:
        raise _damaged(name, error) from None


def _damaged(name: str, error: Exception) -> InputError:
    return InputError(f"{name} is damaged or cut short ({error}).")
