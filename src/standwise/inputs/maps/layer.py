"""One layer of a map, from a file or a GeoDataFrame, as cells and shapes."""

import json
import re
import shutil
import tempfile
import zipfile
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from standwise.errors import Fault, InputError, Review
from standwise.inputs.formats.disk import SQLITE_START, unreadable
from standwise.inputs.formats.frames import read_frame
from standwise.inputs.formats.gdal import dbf_encoding, field_columns, gdal_warnings
from standwise.inputs.formats.packed import open_part, unpacking
from standwise.inputs.sources import SHAPEFILE_PARTS, with_side_files
from standwise.words import listing, quoted, suggestion

# GDAL goes by content, and some of its formats fetch other files. We read these alone.
_STARTS = {".gpkg": SQLITE_START, ".shp": b"\0\0\x27\x0a"}
_AGAIN = "Export it again from your GIS, as a GeoPackage if you can."


class Layer(NamedTuple):
    header: list[str]
    cells: pl.DataFrame
    shapes: Any  # a Shapely geometry or None for each row
    crs: str | None


def frame_layer(frame: Any, name: str) -> Layer:
    grid = read_frame(frame, name)
    column = getattr(frame, "active_geometry_name", None)
    column = column or next(n for n, kind in frame.dtypes.items() if str(kind) == "geometry")
    shapes = frame[column].array
    crs = None if shapes.crs is None else shapes.crs.to_wkt()
    return Layer(grid.header, grid.cells, shapely.force_2d(np.array(shapes, object)), crs)


def file_layer(path: Path, layer: str | None, key: str, review: Review) -> Layer:
    """`key` is how the user names a layer."""
    try:
        with tempfile.TemporaryDirectory() as folder, gdal_warnings(str(path), review):
            local = path.absolute()
            if path.suffix.lower() == ".zip":
                local, layer = _unzipped(path, layer, key, Path(folder)), None
            elif re.search(r"[!?#;]", str(local)):  # pyogrio would take it for a web address
                for part in filter(Path.exists, with_side_files(path)[1:]):
                    shutil.copyfile(part, Path(folder, f"map{part.suffix.lower()}"))
                local = shutil.copyfile(path, Path(folder, f"map{path.suffix.lower()}"))
            return _read(local, layer, key, str(path), review)
    except OSError as error:
        raise unreadable(path, error) from None
    except UnicodeError:
        remedy = "Give a shapefile a .cpg file that names its encoding, such as 1250."
        raise InputError(Fault("its text cannot be decoded", remedy, str(path))) from None
    except (DataSourceError, DataLayerError) as error:
        raise InputError(Fault(f"the map cannot be read ({error})", _AGAIN, str(path))) from None


def _choose(layers: list[str], wanted: str | None, key: str, name: str) -> str:
    if not layers:
        raise InputError(Fault("it holds no map", _AGAIN, name))
    if wanted is None and len(layers) > 1:
        problem = f"it has several layers: {listing([quoted(layer) for layer in layers], 30)}"
        raise InputError(Fault(problem, f"Name the stands' layer with {key}.", name))
    if wanted is not None and wanted not in layers:
        remedy = suggestion(wanted, layers, "layers")
        raise InputError(Fault("there is no such layer", remedy, name, key=key, value=wanted))
    return wanted or layers[0]


def _unzipped(path: Path, layer: str | None, key: str, folder: Path) -> Path:
    """Unpacks one shapefile, from any folder of the archive, under a name of our own."""
    with unpacking(str(path)), zipfile.ZipFile(path) as archive:
        members = {PurePosixPath(m.filename.replace("\\", "/")): m for m in archive.infolist()}
        maps = [m for m in members if m.suffix.lower() == ".shp" and not m.name.startswith("._")]
        distinct = len({m.stem for m in maps}) == len(maps)
        layers = {m.stem if distinct else str(m.with_suffix("")): m for m in maps}
        chosen = layers[_choose(list(layers), layer, key, str(path))]
        for part, member in members.items():
            suffix = part.suffix.lower()
            if suffix in SHAPEFILE_PARTS and part.with_suffix(chosen.suffix) == chosen:
                with open_part(archive, member, str(path)) as packed:
                    (folder / f"map{suffix}").write_bytes(packed.read())
    return folder / "map.shp"


def _read(path: Path, layer: str | None, key: str, name: str, review: Review) -> Layer:
    suffix, source = path.suffix.lower(), str(path)
    options: dict[str, Any] = {}
    with path.open("rb") as file:
        if not file.read(16).startswith(_STARTS.get(suffix, b"")):
            raise InputError(Fault(f"this is not a {suffix} file", _AGAIN, name))
    if layer is not None and suffix != ".gpkg":
        review.warn(f"{name} has one layer only, so {key} is not used.")
    if suffix == ".shp":
        _refuse_cut_short(path, name)
        options["encoding"] = _encoding(path, name, review)
    elif suffix == ".gpkg":
        layers = [str(title) for title, kind in pyogrio.list_layers(source) if kind is not None]
        options["layer"] = _choose(layers, layer, key, name)
    else:
        _refuse_linked_crs(path, name)
        source, options["DATE_AS_STRING"] = f"GeoJSON:{source}", "YES"
    about, fids, wkb, fields = pyogrio.raw.read(source, force_2d=True, return_fids=True, **options)
    header, columns = field_columns(source, about, fids, fields, options)
    if suffix == ".gpkg" and (row_id := pyogrio.read_info(source, **options)["fid_column"]):
        header, columns = [*header, row_id], [*columns, pl.Series(fids)]  # it may be the stand id
    if wkb is None:
        raise InputError(Fault("it holds no map", _AGAIN, name))
    table = pl.DataFrame({str(place): cells for place, cells in enumerate(columns)})
    return Layer(header, table, shapely.from_wkb(wkb, on_invalid="fix"), about["crs"])


def _refuse_cut_short(path: Path, name: str) -> None:
    """GDAL would give the rows past the end as stands with no polygon."""
    with path.open("rb") as file:
        length = 2 * int.from_bytes(file.read(28)[24:], "big")
    if path.stat().st_size < length:
        raise InputError(Fault("the end of the file is missing", _AGAIN, name))


def _refuse_linked_crs(path: Path, name: str) -> None:
    """Old GeoJSON may give its projection as a web address, which GDAL would fetch."""
    raw = path.read_bytes()
    if re.search(rb'"(?:link|url)"', raw, re.IGNORECASE):
        try:
            kind = json.loads(raw)["crs"]["type"].lower()
        except (ValueError, LookupError, TypeError, AttributeError):
            return
        if kind in ("link", "url"):
            raise InputError(Fault("its projection is a link to another file", _AGAIN, name))


def _encoding(path: Path, name: str, review: Review) -> str | None:
    parts = {part.suffix.lower(): part for part in with_side_files(path) if part.exists()}
    if missing := [suffix for suffix in (".shx", ".dbf") if suffix not in parts]:
        remedy = "A shapefile is several files of one name: keep them all together."
        raise InputError(Fault(f"it has no {' or '.join(missing)} file beside it", remedy, name))
    return dbf_encoding(parts[".dbf"], parts.get(".cpg"), name, review)
