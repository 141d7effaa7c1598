"""Finds a driver by name: ours first, then those that other packages offer as entry points."""

from collections.abc import Mapping
from importlib.metadata import entry_points
from typing import Any

from ..core import FrontEnd, RigFault, Stage
from ..front_ends import FmcwFrontEnd, KeysightPna, RohdeSchwarzZna
from ..stages import PiStage, Smc100Stage, ZaberStage

_STAGES = {"zaber": ZaberStage, "pi": PiStage, "smc100": Smc100Stage}
_FRONT_ENDS = {"fmcw": FmcwFrontEnd, "pna": KeysightPna, "zna": RohdeSchwarzZna}


def stage_driver(name: str) -> type[Stage]:
    driver: type[Stage] = _find(name, _STAGES, "thztomo.stages", Stage)
    return driver


def front_end_driver(name: str) -> type[FrontEnd]:
    driver: type[FrontEnd] = _find(name, _FRONT_ENDS, "thztomo.front_ends", FrontEnd)
    return driver


def _find(name: str, built_in: Mapping[str, type], group: str, base: type) -> Any:
    if name.lower() in built_in:
        return built_in[name.lower()]
    plug_ins = {entry.name.lower(): entry for entry in entry_points(group=group)}
    if name.lower() not in plug_ins:
        known = ", ".join([*built_in, *sorted(plug_ins)])
        raise RigFault("configuration", f"there is no driver {name!r}; installed are {known}")
    remedy = "Mend or reinstall the package that provides it."
    try:
        driver = plug_ins[name.lower()].load()
    except Exception as error:
        cause = f"the plug-in driver {name!r} does not load: {error!r}"
        raise RigFault("configuration", cause, remedy=remedy) from error
    if not (isinstance(driver, type) and issubclass(driver, base)):
        cause = f"the plug-in driver {name!r} is not a {base.__name__}"
        raise RigFault("configuration", cause, remedy=remedy)
    if missing := sorted(getattr(driver, "__abstractmethods__", ())):
        cause = f"the plug-in driver {name!r} lacks {', '.join(missing)}"
        raise RigFault("configuration", cause, remedy=remedy)
    return driver
