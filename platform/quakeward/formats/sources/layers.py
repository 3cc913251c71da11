"""GeoJSON, GeoPackage and shapefiles, through GDAL."""

import json
import re
import shutil
import struct
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from quakeward.errors import InputError, listing, suggest
from quakeward.formats.encodings import encoding_of, guess_code_page, known_codec
from quakeward.formats.sources.sheet import BATCH_ROWS, Batch, HeaderScore, Sheet, Source

FEATURE_NUMBER = "(feature)"
"""The header of the features' own numbers, which stand in where a layer has no column of ids."""


def open_geojson(source: Source, score: HeaderScore) -> Iterator[Sheet]:
    encoding = encoding_of(source.path, source.name, source.options.encoding, source.note)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "layer.geojson"  # GDAL reads UTF-8 alone
        with source.path.open(encoding=encoding) as text, copy.open("w", encoding="utf-8") as out:
            shutil.copyfileobj(text, out)
        try:
            yield from _open_layer(source, f"GeoJSON:{copy}", score, DATE_AS_STRING="YES")
        except InputError:
            _explain_syntax(copy, source.name)
            raise


def open_geopackage(source: Source, score: HeaderScore) -> Iterator[Sheet]:
    return _open_layer(source, str(source.path), score)


def open_shapefile(source: Source, score: HeaderScore) -> Iterator[Sheet]:
    beside = {path.suffix.lower(): path for path in source.path.parent.iterdir() if path.stem == source.path.stem}
    if missing := [suffix for suffix in (".shx", ".dbf") if suffix not in beside]:
        raise InputError(f"{source.name}: its {listing(missing)} file is missing. Keep a shapefile's parts together.")
    with source.path.open("rb") as shapes, beside[".dbf"].open("rb") as attributes:
        start, header = shapes.read(28).ljust(28), attributes.read(12).ljust(12)
        records, header_bytes, record_bytes = struct.unpack("<4xIHH", header)
        names = attributes.read(max(header_bytes - 12, 0))[20:]
        sample = b" ".join(
            [*(names[at : at + 11].strip(b"\0") for at in range(0, len(names), 32)), attributes.read(2**20)]
        )
    # GDAL would return the rest of a file that is cut short as features without geometry.
    if (
        source.path.stat().st_size < 2 * int.from_bytes(start[24:], "big")
        or beside[".dbf"].stat().st_size < header_bytes + records * record_bytes
    ):
        raise InputError(f"{source.name} is cut short.")
    encoding = source.options.encoding and known_codec(source.options.encoding)
    if not encoding and ".cpg" not in beside and not sample.isascii():
        encoding = guess_code_page(sample, source.name)
        source.note(f"{source.name} has no .cpg file and was read as {encoding}. If names look wrong, give --encoding.")
    return _open_layer(source, str(source.path), score, encoding=encoding)


def _open_layer(source: Source, address: str, score: HeaderScore, **options: Any) -> Iterator[Sheet]:
    with _translated(source.name):
        layer = None if address.startswith("GeoJSON:") else _choose_layer(source, address, score)
        with pyogrio.open_arrow(
            address, layer=layer, use_pyarrow=True, batch_size=BATCH_ROWS, return_fids=True, **options
        ) as (meta, reader):
            geometry = (meta["geometry_name"] or "wkb_geometry") if meta["geometry_type"] else None
            keep = [number for number, name in enumerate(reader.schema.names) if name != geometry]
            headers = [reader.schema.names[number] for number in keep]
            if headers[0] == "OGC_FID" or headers[0] in headers[1:] or headers[0].lower() == "fid":
                headers[0] = FEATURE_NUMBER
            batches = _batches(reader, keep, geometry, source.name)
            yield Sheet(source.name, headers, batches, "feature", geometry is not None, meta["crs"])


def _choose_layer(source: Source, address: str, score: HeaderScore) -> str:
    names = [str(name) for name, _ in pyogrio.list_layers(address)]
    if (wanted := source.options.sheet) is not None:
        if wanted not in names:
            raise InputError(f"{source.name} has no layer {wanted!r}. {suggest(wanted, names)}")
        return wanted
    if len(names) == 1:
        return names[0]
    scores = {name: score(list(pyogrio.read_info(address, layer=name)["fields"])) for name in names}
    best = [name for name in names if scores[name] == max(scores.values())]
    if len(best) != 1:
        raise InputError(f"{source.name} has the layers {listing(names) or '(none)'}. Choose one with --sheet.")
    source.note(f"{source.name} has several layers; {best[0]!r} was read. Choose another with --sheet.")
    return best[0]


def _batches(reader: pa.RecordBatchReader, keep: list[int], geometry: str | None, name: str) -> Iterator[Batch]:
    first = 1
    with _translated(name):
        for batch in reader:
            batch.validate(full=True)
            shapes = None
            if geometry:
                shapes = shapely.from_wkb(batch[geometry].to_numpy(zero_copy_only=False), on_invalid="fix")
            yield Batch([batch.column(number) for number in keep], first + np.arange(len(batch)), shapes)
            first += len(batch)


@contextmanager
def _translated(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # GDAL's remarks; each fault that matters is checked
            yield
    except (DataSourceError, DataLayerError, OSError, pa.ArrowException, UnicodeError, NotImplementedError) as error:
        cause = re.sub(r"'?GeoJSON:\S+", name, str(error)).split("; It might help")[0]
        raise InputError(f"{name} cannot be read as a map layer: {cause}") from None


def _explain_syntax(path: Path, name: str) -> None:
    """Name the line of a JSON syntax error, which GDAL does not."""
    if path.stat().st_size > 2**26:
        return
    try:
        json.loads(path.read_bytes())
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: broken JSON ({error.msg}). Is the file cut short?") from None
    except RecursionError:
        raise InputError(f"{name}: the JSON is nested too deeply.") from None
