"""How long a client waits for a search among 100,000 scans, beside a plain `status`.

The store is filled with made-up records; daemon, socket and client are the real ones.
"""

import statistics
import tempfile
import time
from contextlib import closing
from functools import partial
from pathlib import Path

from testbed.lab import PART_TOML, Lab
from thztomo.daemon.protocol import ScanInfo, ScanRequest, ScanState, Value
from thztomo.daemon.records import all_scans, summarize_lot
from thztomo.daemon.store import ScanRecord, SliceRecord, Store
from thztomo.simulator import SimulatorSettings

SCANS = 100_000
LOT_SIZE = 500
FIRST_AT, EVERY_S = 1.7e9, 300.0
SEARCHES = {
    "the newest": {},
    "the oldest serial number": {"serial": "sn-000001"},
    "part of a serial number": {"serial": "*00042*"},
    "an old lot": {"lot": "L3"},
    "a recipe's failures": {"recipe": "part 7", "verdict": "fail"},
    "one early day": {"since": FIRST_AT + 86_400, "until": FIRST_AT + 2 * 86_400},
    "nothing that exists": {"serial": "*x*", "lot": "L*", "verdict": "pass"},
}


def fill(path):
    numbers = {"uncertainty": 0.001, "nominal": 1.5, "limits": (1.48, 1.52), "outcome": "pass"}
    texts = {"text": "1.5012 ± 0.0010", "nominal_text": "1.5 ± 0.02"}
    request = ScanRequest(part_toml=PART_TOML)
    with closing(Store(path)) as store:
        store._database.rows("PRAGMA synchronous=OFF")
        for number in range(1, SCANS + 1):
            value = 1.5 + number % 13 * 1e-4
            info = ScanInfo(
                id=number,
                name="",
                state=ScanState.DONE,
                measured=12,
                planned=12,
                expected_s=20.0,
                created_at=FIRST_AT + number * EVERY_S,
                serial=f"SN-{number:06}",
                lot=f"L{number // LOT_SIZE}",
                recipe=f"Part {number // LOT_SIZE % 20}",
                recipe_version=1,
                verdict="pass" if number % 97 else "fail",
                values=tuple(
                    Value(region=region, quantity=quantity, value=value, **numbers, **texts)
                    for region in ("body", "insert")
                    for quantity in ("n", "alpha_per_cm")
                ),
            )
            store.add_scan(ScanRecord(info=info, slices=[SliceRecord()]), request, None)


def milliseconds(work):
    times = []
    for _ in range(15):
        began = time.perf_counter()
        work()
        times.append(1e3 * (time.perf_counter() - began))
    return statistics.median(times), max(times)


def main():
    with tempfile.TemporaryDirectory() as name:
        (data := Path(name, "data")).mkdir()
        fill(data / "store.sqlite")
        with Lab(Path(name), SimulatorSettings()) as lab:
            client = lab.client
            lab.wait_for_status(lambda status: status.worker == "ready")
            work = {"status, for comparison": client.status}
            work |= {what: partial(client.scans, **filters) for what, filters in SEARCHES.items()}
            work["a lot's yield and charts"] = lambda: summarize_lot(
                list(all_scans(client, lot="L3"))
            )
            print("| Asking for | Median (ms) | Longest of 15 (ms) |\n|---|---|---|")
            for what, ask in work.items():
                print("| {} | {:.1f} | {:.1f} |".format(what, *milliseconds(ask)))


if __name__ == "__main__":
    main()
