"""Prints a daemon's live images. Usage: python subscriber.py [tcp://127.0.0.1:7411]"""

import sys

import msgpack
import zmq

socket = zmq.Context().socket(zmq.SUB)
socket.connect(sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:7411")
socket.subscribe("image")
socket.subscribe("~hello")  # echoed once the subscriptions are in place
while True:
    topic, body = socket.recv_multipart()
    event = msgpack.unpackb(body)
    if topic == b"~hello":
        print("listening", flush=True)
        continue
    n = memoryview(event["n"]["data"]).cast("f")  # dtype "<f4", rows of y
    regions = {region["name"]: region["n"] for region in event["summary"]["regions"]}
    print(event["scan_id"], event["projections"], event["final"], max(n), regions, flush=True)
