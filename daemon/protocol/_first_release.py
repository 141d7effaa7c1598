"""The typed client of release 0.1.0 refuses a request with a key that it does not know."""

from typing import Any

from msgspec import Struct, structs

from ._events import Snapshot

_REQUEST_KEYS = "name part_toml compare_with stop_when_settled trim_offsets slices"
_PLAN_KEYS = "angles span_deg order offsets step_mm center_mm sweeps frequencies motion height_mm"
_SETTINGS_KEYS = (
    "method align polarization pixel_mm eps_miss remove_drift passes relaxation_n relaxation_alpha"
)


def with_first_keys(snapshot: Snapshot) -> dict[str, Any]:
    """The snapshot, with only those keys in its request that every client knows."""
    request = snapshot.request
    tables = {
        "plan": _only(request.plan, _PLAN_KEYS),
        "settings": _only(request.settings, _SETTINGS_KEYS),
    }
    return structs.asdict(snapshot) | {"request": _only(request, _REQUEST_KEYS) | tables}


def _only(struct: Struct, keys: str) -> dict[str, Any]:
    return {key: getattr(struct, key) for key in keys.split()}
