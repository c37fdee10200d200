"""The commands as `--help` tells them."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Usage:
    purpose: str
    options: str
    paths: Mapping[str, str] = field(default_factory=dict)
    composes: bool = False
    sweeps: bool = False


_OVERRIDES = """\
common overrides:
  recipe=NAME          demo (the default), hawaii, cci_v1, one of yours, or a .yaml file
  data=FOLDER          where the input files are
  out=FOLDER           where to write (default: products/<recipe>/v<version>)
  version=09.1         the record's version
  start=DATE end=DATE  write only these days
  region=[W,S,E,N]     write only this area
  period.from=DATE period.to=DATE   make a shorter record, fitted on these days alone
  merging=NAME         classic or weighted
  extend=RELEASE       add the days up to end= to a release, with its parameters
  sample=N             pixels that the checks compute again, or all (default: 32)
  workers=N            processes (default: one for each core)
  executor=dask executor.address=tcp://HOST:PORT   run on a cluster
Any other key of the recipe works too, as in scaling.tmi.method=mean_std.
"""
_FETCH = """\
common overrides:
  recipe=NAME data=FOLDER          as for the build: public, hawaii or one of yours (required)
  domain=[W,S,E,N]                 the area of the record
  period.from=DATE period.to=DATE  the days of the record; start= and end= do not shorten its fits
  dry_run=true                     list the files and their size, and download nothing
  workers=N                        downloads at once (default: 4, at most 8)
  sensor=NAME start=DATE end=DATE  in place of a recipe, one declaration such as cci, c3s or era5
"""
_VALIDATE = """\
common overrides:
  recipe=NAME data=FOLDER out=FOLDER   as for the build; the report goes to <out>/reports/validation
  validation=NAME                      the protocol: hawaii, stability, scirocco_global,
                                       scirocco_local, h14, h14_root_zone, standard or one of yours
  validation.evaluate=[A,B]            products of the build, or any declared sensors
  validation.references=[A,B]          what each is compared with
  validation.datasets.NAME.files=TEXT  where a data set's files are
  start=DATE end=DATE region=[W,S,E,N] compare only these days and this area
"""
_RETRIEVE = """\
overrides:
  retrieval=NAME                   warp, warp_orbit, lprm, lprm_c, lprm_x or rootzone (required)
  out=FILE                         the NetCDF file to write (required)
  retrieval.inputs.ROLE.name=TEXT  what an input is called in the file
  retrieval.parameters=FILE        for warp_orbit: a result of warp
  retrieval.observations=PATH      for rootzone: the surface moisture to assimilate
  data=FOLDER                      where those two and any maps are (default: here)
Any constant works too, as in retrieval.dry_angle=20.
"""
_WORKERS = "  workers=N            processes (default: one for each core)\n"
_INPUTS = (
    """\
  data=FOLDER          the build's inputs, if they have moved
  cache=FOLDER         the build's cache, if it is not inside it
"""
    + _WORKERS
)
_CHECK = """\
options:
  out=FOLDER           where reports/ goes (default: into a build; for other files, nowhere)
  sample=N             pixels of a build to compute again, or all (default: 32)
"""
_EXPLAIN = """\
options:
  lat=DEG lon=DEG      the place (required)
  date=DATE            the day (required)
  product=NAME         default: COMBINED
"""
_READING = """\
  sensor=NAME          the declaration to read it with; by default it is recognised or guessed
  variable=NAME        which variable or column is the soil moisture
  quantity=KIND        volumetric or saturation, for values in percent
  units=TEXT           its units, if the file's are missing or wrong
  depth_m=NUMBER       the layer's depth, for kg m-2
  select.NAME=VALUE    the one depth, layer, member or plot to read, of a file that has several
  overlap=RULE         first or last: the file that counts where two give different values
  anomaly=BOOL         whether the values are anomalies, if the file does not say or is wrong
  ignore=valid_range   to read values that a wrong valid range hides
  crs=CODE             the projection of an x/y grid, such as EPSG:6933
  date_order=ORDER     dmy, mdy or ymd, for dates like 01/02/2017
  time_zone=NAME       of times without an offset (default: UTC)
  encoding=NAME        of a text file in a code page other than Windows-1252
  sheet=NAME           of a workbook
"""
_INSPECT = "options:\n  data=FOLDER          make the file pattern relative to this folder\n"
_EXTRACT = """\
options:
  lat=DEG lon=DEG      the point; not needed for a file of one location
for a record (a build, a release, or official CCI or C3S files):
  points=FILE          many sites: a CSV file with the columns lat, lon and name
  area=FILE            the mean over each polygon of a GeoJSON, GeoPackage or shapefile
"""
_OTHER_FILES = """\
for any other file:
  station=TEXT         a station's name, or part of it
"""
_CUT = """\
  product=NAME         default: COMBINED, or the only one
  variable=NAME        default: the soil moisture
  start=DATE end=DATE  the first and last day, month or year: 2018-06-15, 2018-06 or 2018
  date=DATE            one day, month or year
  crs=CODE             of the polygons, if their file lacks it
"""
_REGION_AND_OVERWRITE = """\
  region=[W,S,E,N]     only this box
  overwrite=true       replace the file if it exists
"""
_EXPORT = """\
options:
  to=FILE              .zarr or .nc, with all variables unless variable=A,B names some;
                       or .tif, with one variable and a band for each time step (required)
  area=FILE            only the pixels that these polygons touch
"""
_PLOT = """\
options:
  to=FILE              .png, .svg or .pdf (required)
  kind=NAME            map: the mean of the days (the default without a place)
                       series: with uncertainty and sensors (the default with a place)
                       hovmoeller: latitude by time
  lat=DEG lon=DEG      the place, as a point
  area=FILE            the place, as polygons
"""
_VIEW = """\
options:
  port=N               on 127.0.0.1 (default: any that is free)
  data=FOLDER          the build's inputs, if they have moved
  cache=FOLDER         the build's cache, if it is not inside it
"""
_RECORD = {"path": "a build, a release, or a folder of official CCI or C3S files"}

COMMANDS = {
    "build": Usage(
        "compile a recipe, run it and check every output", _OVERRIDES, composes=True, sweeps=True
    ),
    "plan": Usage(
        "show the steps, the sensors' timeline and the inputs; run nothing",
        _OVERRIDES,
        composes=True,
        sweeps=True,
    ),
    "fetch": Usage("download the input files that a recipe needs", _FETCH, composes=True),
    "check": Usage(
        "judge files by CF, the CCI data standards and the verification matrices",
        _CHECK + _INPUTS,
        {"path": "a build, a folder of files or one file"},
    ),
    "validate": Usage(
        "compare records with stations and models, and write the report",
        _VALIDATE,
        composes=True,
        sweeps=True,
    ),
    "inspect": Usage(
        "describe an input file and draft its sensor YAML",
        _INSPECT + _READING,
        {"path": "a file or a folder"},
        composes=True,
    ),
    "extract": Usage(
        "print the series of a point, of many sites or of polygons as CSV",
        _EXTRACT + _CUT + _OTHER_FILES + _READING,
        {"path": "a record, or any file or folder"},
        composes=True,
    ),
    "export": Usage(
        "write a record, or a cut of it, as Zarr, NetCDF or GeoTIFF",
        _EXPORT + _CUT + _REGION_AND_OVERWRITE,
        _RECORD,
    ),
    "plot": Usage(
        "draw a record's map, series or latitude-by-time diagram",
        _PLOT + _CUT + _REGION_AND_OVERWRITE,
        _RECORD,
    ),
    "view": Usage("browse a record's maps, series and lineage on a local page", _VIEW, _RECORD),
    "retrieve": Usage(
        "retrieve soil moisture from backscatter, brightness temperature or rain",
        _RETRIEVE,
        {"path": "a file; for the root zone also a folder"},
        composes=True,
    ),
    "explain": Usage("tell how one value came about", _EXPLAIN + _INPUTS, {"path": "a build"}),
    "release": Usage(
        "seal a checked build as <to>/<recipe>/v<version>",
        "options:\n  to=FOLDER            default: products/releases",
        {"path": "a build"},
    ),
    "verify": Usage(
        "name every changed, missing or extra file",
        "options:\n" + _WORKERS,
        {"path": "a release or a build"},
    ),
    "diff": Usage(
        "tell what changed between two versions, and what that did to the data",
        "options:\n  out=PATH             the .html page or its folder (default: products/diffs)\n"
        + _WORKERS,
        {"old": "a release or a build", "new": "another"},
    ),
}
