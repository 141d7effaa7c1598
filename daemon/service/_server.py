"""The command socket: decoding, rights, repeats and refusals."""

import asyncio
from collections import OrderedDict

import msgspec
import structlog
import zmq
import zmq.asyncio

from ...recon import InputError
from ..protocol import (
    CHECKED_COMMANDS,
    MAX_COMMAND_BYTES,
    PROTOCOL_VERSION,
    AnyCommand,
    Control,
    Refusal,
    RefusedError,
    Reply,
    RequestId,
    ScanInfo,
    Status,
    decode,
    encode,
)
from ..store import StorageError
from ._authentication import Authenticator
from ._commands import CommandHandler

MAX_REQUESTS_BEING_CHECKED = 8
REMEMBERED_REQUESTS = 1000
_MAX_ENVELOPE_FRAMES = 8
_MAX_MESSAGE_LENGTH = 1000
_log = structlog.get_logger()


class _Header(msgspec.Struct):
    version: int = PROTOCOL_VERSION
    request_id: RequestId | None = None


class Server:
    def __init__(
        self, socket: zmq.asyncio.Socket, authenticator: Authenticator, handler: CommandHandler
    ) -> None:
        self._socket, self._authenticator, self._handler = socket, authenticator, handler
        self._done: OrderedDict[tuple[type, str], None] = OrderedDict()
        self._being_checked: set[asyncio.Task[None]] = set()

    async def run(self) -> None:
        while True:
            *envelope, body = await self._socket.recv_multipart(copy=False)
            if len(envelope) <= _MAX_ENVELOPE_FRAMES:
                await self._take([frame.bytes for frame in envelope], body)
            # A flood of commands must leave time for everything else.
            await asyncio.sleep(0)

    async def _take(self, envelope: list[bytes], body: zmq.Frame) -> None:
        request_id = None
        try:
            if len(body) > MAX_COMMAND_BYTES:
                raise RefusedError("limit", f"a command may have {MAX_COMMAND_BYTES} bytes")
            header = decode(body.bytes, _Header)
            request_id = header.request_id
            command = self._accept(header, body)
        except RefusedError as error:
            self._refuse(envelope, request_id, error)
        except (msgspec.DecodeError, ValueError, TypeError, RecursionError) as error:
            self._refuse(envelope, request_id, RefusedError("invalid", str(error)))
        else:
            sender = self._sender(command, body)
            if isinstance(command, CHECKED_COMMANDS):
                task = asyncio.create_task(self._carry_out(envelope, command, sender))
                self._being_checked.add(task)
                task.add_done_callback(self._being_checked.discard)
            else:
                await self._carry_out(envelope, command, sender)

    def _accept(self, header: _Header, body: zmq.Frame) -> AnyCommand:
        if header.version != PROTOCOL_VERSION:
            raise RefusedError("version", f"this daemon speaks version {PROTOCOL_VERSION}")
        command: AnyCommand = decode(body.bytes, AnyCommand)
        if isinstance(command, Control) and not self._authenticator.may_control(body):
            raise RefusedError("forbidden", "this key may watch, but not control")
        is_slow = isinstance(command, CHECKED_COMMANDS)
        if is_slow and len(self._being_checked) >= MAX_REQUESTS_BEING_CHECKED:
            raise RefusedError("limit", "too many requests are being checked; try again")
        return command

    def _sender(self, command: AnyCommand, body: zmq.Frame) -> dict[str, str]:
        """The name is the client's own word; its address and key are not."""
        if not isinstance(command, Control):
            return {}
        address, key = str(body.get("Peer-Address")), self._authenticator.key_name(body)
        sender = {"client": command.client or key or f"a program at {address}", "address": address}
        return sender | ({"key": key} if key else {})

    async def _carry_out(
        self, envelope: list[bytes], command: AnyCommand, sender: dict[str, str]
    ) -> None:
        try:
            answer = msgspec.Raw(encode(await self._answer_once(command, sender)))
        except Exception as error:
            self._refuse(envelope, command.request_id, _as_refusal(error))
        else:
            self._send(envelope, Reply(request_id=command.request_id, answer=answer))

    async def _answer_once(self, command: AnyCommand, sender: dict[str, str]) -> object:
        """A repeated abort would otherwise end the next scan. The store remembers starts."""
        if not isinstance(command, Control):
            return await self._handler.answer(command, "")
        key = type(command), command.request_id or ""
        if key in self._done:
            return self._handler.status()
        facts = sender | _targets(command)
        try:
            answer = await self._handler.answer(command, sender["client"])
        except (RefusedError, InputError, StorageError) as error:
            _log.info(
                "command_refused", name=command.__struct_config__.tag, **facts, cause=str(error)
            )
            raise
        if isinstance(answer, ScanInfo):
            facts.setdefault("scan_id", answer.id)
        _log.info("command", name=command.__struct_config__.tag, **facts)
        if command.request_id and isinstance(answer, Status):
            self._done[key] = None
            if len(self._done) > REMEMBERED_REQUESTS:
                self._done.popitem(last=False)
        return answer

    def _refuse(self, envelope: list[bytes], request_id: str | None, error: RefusedError) -> None:
        refusal = Refusal(code=error.code, message=str(error)[:_MAX_MESSAGE_LENGTH])
        self._send(envelope, Reply(request_id=request_id, error=refusal))

    def _send(self, envelope: list[bytes], reply: Reply) -> None:
        self._socket.send_multipart([*envelope, encode(reply)], zmq.DONTWAIT)


def _targets(command: Control) -> dict[str, object]:
    recipe = getattr(command, "recipe", None) or getattr(command, "name", None)
    targets = {"scan_id": getattr(command, "scan_id", None), "recipe": recipe}
    return {key: value for key, value in targets.items() if value}


def _as_refusal(error: Exception) -> RefusedError:
    match error:
        case RefusedError():
            return error
        case InputError():
            return RefusedError("invalid", str(error))
        case StorageError():
            return RefusedError("storage", str(error))
    _log.error("command_failed", exc_info=error)
    return RefusedError("internal", f"{type(error).__name__}: {error}")
