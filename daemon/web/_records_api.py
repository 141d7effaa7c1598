"""The routes for finding scans, and for lots."""

from typing import Any

from msgspec import Struct, structs
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from ..client._client import Client
from ..protocol import Outcome, ScanId, ScanState
from ..records import Lot, all_scans, scans_to_csv, summarize_lot
from ._encoding import attachment, json_response
from ._link import DaemonLink
from ._requests import Lane, count_of, read_query

MOST_POINTS_CHARTED = 500


class _Filters(Struct, kw_only=True):
    before: ScanId | None = None
    serial: str | None = None
    lot: str | None = None
    recipe: str | None = None
    verdict: Outcome | None = None
    state: ScanState | None = None
    since: float | None = None
    until: float | None = None
    measured: bool | None = None
    pinned: bool | None = None


class RecordsApi:
    def __init__(self, link: DaemonLink) -> None:
        self._link, self._lane = link, Lane(link)

    @property
    def routes(self) -> list[Route]:
        return [
            Route("/api/scans", self.scans),
            Route("/api/lot", self.lot),
            Route("/records.csv", self.table),
        ]

    def scans(self, request: Request) -> Response:
        limit = count_of(request, "limit") or 50
        with self._link.client() as client:
            return json_response(client.scans(limit=limit, **_filters(request)))

    async def lot(self, request: Request) -> Response:
        def summary(client: Client) -> Lot:
            lot = summarize_lot(list(all_scans(client, lot=request.query_params.get("lot", ""))))
            charts = (
                structs.replace(c, points=c.points[-MOST_POINTS_CHARTED:]) for c in lot.charts
            )
            return structs.replace(lot, charts=tuple(charts))

        return await self._lane.answer(request, summary)

    async def table(self, request: Request) -> Response:
        filters = _filters(request)
        data = await self._lane.ask(
            request, lambda client: scans_to_csv(list(all_scans(client, **filters)))
        )
        return attachment(data, "text/csv", filters["lot"] or "records", ".csv")


def _filters(request: Request) -> dict[str, Any]:
    return structs.asdict(read_query(request, _Filters))
