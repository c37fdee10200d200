"""The project's one shim: it lets cfchecker start without a system UDUNITS library.

cfchecker imports cfunits, which asks `ctypes.util.find_library` for UDUNITS and has no setting
for another place. The wheel of cf-units carries the library, so that is the answer it gets.
"""

import ctypes.util
import importlib
import os
import warnings
from functools import cache
from types import ModuleType

import cf_units


@cache
def import_cfchecker() -> ModuleType:
    """The module `cfchecker.cfchecks`. All is as it was once the import is done."""
    library = importlib.import_module("cf_units._udunits2").__file__
    find_library, database = ctypes.util.find_library, os.environ.get("UDUNITS2_XML_PATH")
    ctypes.util.find_library = lambda name: library if name == "udunits2" else find_library(name)
    os.environ["UDUNITS2_XML_PATH"] = os.fsdecode(cf_units.config.get_xml_path())
    try:
        with warnings.catch_warnings(action="ignore"):
            return importlib.import_module("cfchecker.cfchecks")
    finally:
        ctypes.util.find_library = find_library
        del os.environ["UDUNITS2_XML_PATH"]
        if database is not None:
            os.environ["UDUNITS2_XML_PATH"] = database
