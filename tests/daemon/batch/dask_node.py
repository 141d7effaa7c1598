"""A dask scheduler, or with its address a worker, on loopback and without a dashboard.

A worker started with "hang" says when it gets its first task, and never finishes it.
"""

import asyncio
import sys
import threading

import dask
from distributed import Scheduler, Worker

LOOPBACK = {"host": "127.0.0.1", "port": 0, "dashboard": False, "dashboard_address": "127.0.0.1:0"}


def stay_on_loopback(event, arguments):
    is_network = event in ("socket.bind", "socket.connect") and isinstance(arguments[1], tuple)
    if is_network and arguments[1][0] != "127.0.0.1":
        raise RuntimeError(f"{event} to {arguments[1]}")


def hang(*_, **__):
    print("working", flush=True)
    threading.Event().wait()


async def serve(scheduler=None, mode=None):
    if mode == "hang":
        import thztomo.recon.pipeline

        thztomo.recon.pipeline.reconstruct = hang
    node = Worker(scheduler, nthreads=1, **LOOPBACK) if scheduler else Scheduler(**LOOPBACK)
    async with node:
        print(node.address, flush=True)
        await node.finished()


if __name__ == "__main__":
    sys.addaudithook(stay_on_loopback)
    dask.config.set({f"distributed.{role}.http.routes": [] for role in ("scheduler", "worker")})
    asyncio.run(serve(*sys.argv[1:]))
