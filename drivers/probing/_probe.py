"""Asks a port in each built-in protocol who is there. Nothing is moved, set or reset."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass

from ..core import NUMBER, BadReply, Channel, Clock, Link

_BAUD_RATES = (115_200, 57_600, 38_400, 19_200, 9_600)
_REPLY_TIMEOUT_S = 0.4
_TURN_ON_THE_BUS_S = 0.04
_MOST_LINES = 200
_PI_ADDRESSES, _SMC100_ADDRESSES = range(1, 17), range(1, 32)
_MAKERS = {"pna": "keysight|agilent", "zna": "rohde", "fmcw": "2pi|2π"}


@dataclass(frozen=True, kw_only=True)
class FoundDevice:
    """A front end, or one axis of a stage controller."""

    driver: str | None
    """None for an instrument that answers, but has no built-in driver."""
    identity: str
    port: str
    baud: int
    address: int | None = None
    axis: str | None = None
    limits: tuple[float, float] | None = None
    """In mm or degrees; for Zaber in microsteps."""
    turns: bool | None = None
    """Whether it is a turntable, if the controller says."""
    band_ghz: tuple[float, float] | None = None


def probe(port: str) -> list[FoundDevice]:
    """Raises `RigFault` if the port cannot be opened."""
    languages: tuple[Callable[[Channel], Iterator[FoundDevice]], ...] = (_zaber, _idn, _smc100)
    if is_network := port.startswith("tcp://"):
        languages = (_idn, _zaber)  # An analyser would show an error for anything else.
    for baud in _BAUD_RATES[: 1 if is_network else None]:
        with closing(Link(port, Clock(), baud=baud, timeout_s=_REPLY_TIMEOUT_S)) as link:
            link.open()
            for ask in languages:
                # Ends whatever the last language left unfinished in the device.
                link.write(b"\r\n")
                link.discard_input()
                with suppress(BadReply):
                    if found := list(ask(Channel(link))):
                        return found
    return []


def _zaber(channel: Channel) -> Iterator[FoundDevice]:
    reply = r"@(\d\d) \d (?:OK|RJ) \w+ \S\S ([-\w. ]+)(?::\w\w)?"

    def setting(address: int, axis: int, name: str) -> int:
        data = channel.ask(f"/{address} {axis} get {name}", reply)[2]
        return int(data) if re.fullmatch(r"-?\d{1,15}", data) else 0

    models = {int(match[1]): match[2] for match in _gather(channel, ["/get deviceid"], reply)}
    for address, model in sorted(models.items()):
        serial = setting(address, 0, "system.serial")
        for axis in range(1, min(setting(address, 0, "system.axiscount"), 9) + 1):
            low, high = (setting(address, axis, f"limit.{end}") for end in ("min", "max"))
            if low < high:  # An empty socket has no travel.
                yield FoundDevice(
                    driver="zaber",
                    identity=f"Zaber device {model}, serial {serial}",
                    port=channel.link.port,
                    baud=channel.link.baud,
                    address=address,
                    axis=str(axis),
                    limits=(low, high),
                    turns=setting(address, axis, "limit.cycle.dist") > 0,
                )


def _idn(channel: Channel) -> Iterator[FoundDevice]:
    text = channel.ask("*IDN?", r"(?=.*[A-Za-z]{3})[^\0-\x1f]+,[^\0-\x1f]+")[0]
    identity = text.encode("latin-1").decode(errors="replace").strip()
    if "physik instrumente" in identity.lower():
        yield from _pi(channel, identity)
        return
    driver = next((name for name in _MAKERS if re.search(_MAKERS[name], identity.lower())), None)
    band_ghz = None
    if driver is not None:
        with suppress(BadReply):
            asked = (
                channel.ask(f"SENSE:FREQ:{end}?", f" *({NUMBER}) *") for end in ("START", "STOP")
            )
            low, high = sorted(float(reply[1]) / 1e9 for reply in asked)
            band_ghz = (low, high) if 0 < low < high else None
    link = channel.link
    yield FoundDevice(
        driver=driver, identity=identity, port=link.port, baud=link.baud, band_ghz=band_ghz
    )


def _pi(channel: Channel, identity: str) -> Iterator[FoundDevice]:
    replies = _gather(channel, (f"{n} *IDN?" for n in _PI_ADDRESSES), r"0 (\d\d?) ([ -~]+)")
    chain: dict[int | None, str] = {int(match[1]): match[2].strip() for match in replies}
    for address, name in (chain if len(chain) > 1 else {None: identity}).items():
        to = "" if address is None else f"{address} "
        lows, highs = (_pi_values(channel, f"{to}{query}") for query in ("TMN?", "TMX?"))
        for axis in (axis for axis in lows if axis in highs):
            yield FoundDevice(
                driver="pi",
                identity=name,
                port=channel.link.port,
                baud=channel.link.baud,
                address=address,
                axis=axis,
                limits=(lows[axis], highs[axis]),
            )


def _pi_values(channel: Channel, query: str) -> dict[str, float]:
    """By axis. A line that ends in a space is not the last."""
    pattern = rf"(?:0 \d\d? )?(\w{{1,16}})= *({NUMBER}) ?"
    lines = [channel.ask(query, pattern)]
    while lines[-1][0].endswith(" ") and len(lines) < _MOST_LINES:
        lines.append(channel.expect(pattern))
    return {line[1]: float(line[2]) for line in lines}


def _smc100(channel: Channel) -> Iterator[FoundDevice]:
    channel = Channel(channel.link, ending="\r\n")
    channel.ask("1VE", "0?1VE.*")  # The controller on the cable is always the first.
    replies = _gather(channel, (f"{n}ID?" for n in _SMC100_ADDRESSES), r"(\d\d?)ID([ -~]*)")
    for address, stage in {int(match[1]): match[2].strip() for match in replies}.items():
        low, high = (
            float(channel.ask(f"{address}{end}?", f"0?{address}{end} *({NUMBER})")[1])
            for end in ("SL", "SR")
        )
        yield FoundDevice(
            driver="smc100",
            identity=f"Newport SMC100, stage {stage}",
            port=channel.link.port,
            baud=channel.link.baud,
            address=address,
            limits=(low, high),
        )


def _gather(channel: Channel, requests: Iterable[str], pattern: str) -> list[re.Match[str]]:
    """The replies of all who answer, until the line falls silent."""
    for request in requests:
        channel.send(request)
        channel.link.clock.sleep(_TURN_ON_THE_BUS_S)
    matches: list[re.Match[str]] = []
    with suppress(BadReply):
        while len(matches) < _MOST_LINES:
            matches.append(channel.expect(pattern))
    return matches
