"""A sensor's declaration: where its files are, what is in them, and which observations count."""

import re
from datetime import date
from pathlib import Path
from typing import Annotated, Literal, Self, TypeVar
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, model_validator

from factory.core.calendar import ALL_DAYS
from factory.core.grid import CCI_GRID
from factory.spec.base import Model, Name, Text, day_number, invalid
from factory.spec.download import Download
from factory.spec.retrieval import SurfaceRetrieval
from factory.spec.variable import Variable

Direction = Literal["ascending", "descending"]
Quantity = Literal["volumetric", "saturation"]
AdvisoryName = Literal[
    "frost",
    "snow",
    "open_water",
    "wetland",
    "topography",
    "subsurface_scattering",
    "dense_vegetation",
    "interference",
    "rain",
]
Overlap = Literal["refuse", "first", "last"]
Layout = Literal["swath", "grid", "orthogonal", "contiguous_ragged", "indexed_ragged", "stations"]

UNITS: dict[Quantity, str] = {"volumetric": "m3 m-3", "saturation": "percent"}
BOUNDS: dict[Quantity, tuple[float, float]] = {"volumetric": (0, 1), "saturation": (0, 100)}
PLACEHOLDER = re.compile(r"\{([A-Za-z_]\w*)\}")


class Checksum(Model):
    """The provider's checksum, kept in a text or XML file beside each data file."""

    suffix: Text
    """The text that is appended to a data file's name to give the checksum file's."""
    algorithm: Literal["cksum", "crc32", "md5", "sha256"]
    """The kind of checksum. `cksum` is the POSIX CRC, which NASA's GES DISC labels CRC32."""
    required: bool = True
    """Whether a data file without a checksum file is an error."""


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        remedy = "Use a name such as Europe/Vienna or Etc/GMT+10."
        raise invalid(f"{name} is no time zone.", remedy) from None
    return name


class Table(Model):
    """The facts that a CSV file or a workbook cannot tell by itself."""

    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year, needed if no date in the column decides it."""
    time_zone: Annotated[str, AfterValidator(_known_zone)] | None = None
    """The zone of times without an offset, such as Europe/Vienna; by default UTC."""
    encoding: Text | None = None
    """The text's encoding, needed for a code page other than Windows-1252."""
    sheet: Text | None = None
    """The workbook's sheet to read; by default every sheet that holds a table."""


class Source(Model):
    """A sensor's files: where they are and how they are laid out."""

    layout: Layout
    """The layout: images (`swath`, `grid`), the three CF time series, or ISMN, CSV and xlsx."""
    files: Text | Annotated[tuple[Text, ...], Field(min_length=1)]
    """One or more patterns, absolute or under `data`, with `*`, `**` and such as `{year}`."""
    passes: dict[Direction, Annotated[str, Field(pattern=r"\{name\}")]] = {}
    """Where each pass keeps a variable, as `group/{name}`. The variable `pass` is then 1 or 2."""
    checksum: Checksum | None = None
    """The provider's checksum, which is verified before a file is read."""
    crs: Text | None = None
    """The projection of a grid of x and y that names none, such as EPSG:6933."""
    table: Table = Table()
    """The settings for CSV and xlsx files."""
    select: dict[Text, float | str] = {}
    """The one value to read of each further dimension or column, such as a depth or a member."""
    overlap: Overlap = "refuse"
    """The rule where files differ at one place and time: refuse, or a file by its path's order."""

    @property
    def is_series(self) -> bool:
        return self.layout not in ("swath", "grid")

    @property
    def patterns(self) -> tuple[str, ...]:
        return (self.files,) if isinstance(self.files, str) else self.files

    @property
    def placeholders(self) -> set[str]:
        """The placeholders that every pattern has."""
        return set.intersection(*(set(PLACEHOLDER.findall(own)) for own in self.patterns))

    def in_words(self, root: Path = Path()) -> str:
        return " or ".join(str(root / pattern) for pattern in self.patterns)


class Limits(Model):
    """Bounds on a number; all that are given must hold."""

    above: float | None = None
    """A bound that the value must be greater than."""
    at_least: float | None = None
    """A bound that the value must be greater than or equal to."""
    below: float | None = None
    """A bound that the value must be less than."""
    at_most: float | None = None
    """A bound that the value must be less than or equal to."""


class Condition(Limits):
    """A test of one variable, in its declared units. It never holds where that is missing."""

    variable: Text
    """The variable to test: a key of `variables`, or a placeholder of the file pattern."""
    one_of: tuple[float | str, ...] | None = None
    """A list of values, one of which the variable must equal."""
    any_bits: int | None = Field(None, gt=0)
    """A mask of bits, at least one of which must be set."""
    no_bits: int | None = Field(None, gt=0)
    """A mask of bits, none of which may be set."""

    @model_validator(mode="after")
    def _tests_something(self) -> Self:
        if not self.tests:
            remedy = "Add above, at_least, below, at_most, one_of, any_bits or no_bits."
            raise invalid(f"it tests nothing about {self.variable}.", remedy)
        return self

    @property
    def tests(self) -> set[str]:
        given = {key for key in Condition.model_fields if getattr(self, key) is not None}
        return given - {"variable"}

    @property
    def example(self) -> float | str:
        """A value for which it holds."""
        if self.one_of:
            return self.one_of[0]
        lows = [bound for bound in (self.above, self.at_least) if bound is not None]
        highs = [bound for bound in (self.below, self.at_most) if bound is not None]
        if lows and highs:
            return (max(lows) + min(highs)) / 2
        return max(lows) + 0.01 if lows else min(highs) - 0.01 if highs else self.any_bits or 0


class SensorRule(Condition):
    """A condition that may concern only some observations, such as those of one band."""

    only_if: Condition | None = None
    """The observations that the rule is for. It neither drops nor flags the others."""


Conditions = Condition | tuple[Condition, ...]
Rules = SensorRule | tuple[SensorRule, ...]
_Condition = TypeVar("_Condition", bound=Condition)


def each(conditions: _Condition | tuple[_Condition, ...]) -> tuple[_Condition, ...]:
    return conditions if isinstance(conditions, tuple) else (conditions,)


class Overpass(Model):
    """A variable that tells the direction of the orbit, and its two values."""

    variable: Text
    """The variable: a key of `variables`, or a placeholder of the file pattern."""
    ascending: float | str
    """Its value on ascending passes."""
    descending: float | str
    """Its value on descending passes."""


class Keep(Model):
    """The rules for which observations are used at all. The others are counted and dropped."""

    overpass: Literal["ascending", "descending", "day", "night"] | None = None
    """The passes to keep. Night is 18:00 to 06:00 local solar time."""
    where: Rules = ()
    """Conditions that must all hold."""


class Flags(Model):
    """Conditions that replace a value by a flag. Of a list, any one is enough."""

    frozen: Conditions = ()
    """Conditions for frozen soil or snow: flag 1."""
    dense_vegetation: Rules = ()
    """Conditions for dense vegetation: flag 2."""
    no_convergence: Rules = ()
    """Conditions for a retrieval that did not converge: flag 4."""


class Fallback(Model):
    """Another band, used where interference spoils the main one."""

    when: Condition
    """The condition on which the band is switched."""
    band: Text
    """The band switched to."""
    use: dict[Literal["sm", "noise"], Text]
    """The keys of `variables` that stand in for `sm` and `noise`."""


class ToVolumetric(Model):
    """The conversion of another measure of soil moisture into m3 m-3."""

    kind: Literal["saturation", "gravimetric", "plant_available"] = Field(alias="from")
    """The measure that the files hold."""
    using: float | Text
    """Porosity, dry bulk density in g cm-3, or wilting point: a number or a key of `variables`."""


class Lifetime(Model):
    """The days on which a sensor's observations are read."""

    start: date | None = Field(None, alias="from")
    """The first day; open if absent."""
    end: date | None = Field(None, alias="to")
    """The last day; open if absent."""

    @property
    def days(self) -> range:
        first = day_number(self.start) if self.start else ALL_DAYS.start
        return range(first, day_number(self.end) + 1 if self.end else ALL_DAYS.stop)


def _one_bit(bit: int) -> int:
    if bit.bit_count() != 1 or not 0 < bit < 2**31:
        raise invalid(f"{bit} is not a single bit.", "Use a power of two, from 1 to 2**30.")
    return bit


Bit = Annotated[int, AfterValidator(_one_bit)]


class Sensor(Model):
    """A satellite instrument's Level-2 product, or a model."""

    name: Text
    """The sensor's name, as it is written in reports and attributes."""
    kind: Literal["active", "passive", "model", "station"]
    """The kind of sensor. A model or a station can be a reference, but never part of a record."""
    platform: Text | None = None
    """The satellite."""
    band: Text
    """The frequency band: a key of `bands`, or letters that start only one (`X`, `L`)."""
    bit: Bit | None = None
    """Its bit in the `sensor` variable; by default the first free one from 131072."""
    quantity: Quantity | None = None
    """The quantity it measures; by default saturation for an active sensor, else volumetric."""
    anomaly: bool | None = None
    """Whether its values are anomalies, which only `extract` reads; by default as the files say."""
    to_volumetric: ToVolumetric | None = None
    """The conversion to m3 m-3, for files that hold another measure."""
    period: Lifetime = Lifetime.model_validate({})
    """The sensor's lifetime. Observations outside it are dropped."""
    pixel_width_km: float | None = Field(None, gt=0, le=500)
    """The spacing of its locations, for the neighbour search; by default 27.8 km."""
    source: Source
    """The files."""
    download: Download | None = Field(None, repr=False)
    """The place from which `smfactory fetch` gets the files. It changes no value."""
    optional: bool = False
    """Whether the record is made without it, and with a warning, if none of its files is found."""
    retrieval: SurfaceRetrieval | None = None
    """A retrieval that runs on each file, and adds the variables `sm`, `sm_uncertainty`, `flag`."""
    variables: dict[Name, Variable]
    """Variables: `sm`, optional `noise`, `time`, `latitude`, `longitude`, any in rules or maps."""
    overpass: Direction | Overpass | None = None
    """The direction of all observations, or how to tell it."""
    screen: Conditions = ()
    """Conditions that each exclude a location before the neighbour search, such as open water."""
    keep: Keep = Keep()
    """The rules for which observations are used."""
    flag: Flags = Flags()
    """The rules for which observations are flagged."""
    advisory: dict[AdvisoryName, Conditions] = {}
    """Conditions that make a value less certain and keep it. Of a list, any one is enough."""
    valid_range: Limits = Limits()
    """The valid values, in m3 m-3 or percent of saturation. Others, and impossible ones: flag 8."""
    fallback: tuple[Fallback, ...] = ()
    """Other bands to switch to; where several apply, the last one wins."""

    @property
    def measures(self) -> Quantity:
        if self.to_volumetric:
            return "volumetric"
        return self.quantity or ("saturation" if self.kind == "active" else "volumetric")

    @property
    def spacing_km(self) -> float:
        return self.pixel_width_km or CCI_GRID.pixel_width_km

    @property
    def bands(self) -> list[str]:
        return [self.band, *(fallback.band for fallback in self.fallback)]

    @property
    def moisture_variables(self) -> set[str]:
        """The keys of `variables` that are read in the unit of soil moisture."""
        stand_ins = {key for fallback in self.fallback for key in fallback.use.values()}
        return ({"sm", "noise"} | stand_ins) & set(self.variables)

    @property
    def ancillary_files(self) -> dict[str, str]:
        """The paths under `data` that it reads beside its own files, by their keys."""
        named = {f"variables.{key}": v for key, v in self.variables.items()}
        for role, given in self.retrieval.inputs.items() if self.retrieval else ():
            named |= {f"retrieval.inputs.{role}": given} if isinstance(given, Variable) else {}
        files = {f"{key}.file": variable.file for key, variable in named.items()}
        files["retrieval.parameters"] = getattr(self.retrieval, "parameters", None)
        return {key: path for key, path in files.items() if path}

    def variables_in_rules(self) -> dict[str, str]:
        """The variable that each rule names, by the rule's key."""
        named = {"screen": self.screen, "keep.where": self.keep.where}
        named |= {f"flag.{k}": v for k, v in self.flag}
        named |= {f"advisory.{k}": v for k, v in self.advisory.items()}
        rules = {}
        for key, conditions in named.items():
            for index, condition in enumerate(each(conditions)):
                rules[f"{key}.{index}"] = condition.variable
                if isinstance(condition, SensorRule) and condition.only_if:
                    rules[f"{key}.{index}.only_if"] = condition.only_if.variable
        for index, fallback in enumerate(self.fallback):
            rules[f"fallback.{index}.when"] = fallback.when.variable
            rules |= {f"fallback.{index}.use.{role}": key for role, key in fallback.use.items()}
        if isinstance(self.overpass, Overpass):
            rules["overpass.variable"] = self.overpass.variable
        if self.to_volumetric and isinstance(self.to_volumetric.using, str):
            rules["to_volumetric.using"] = self.to_volumetric.using
        return rules
