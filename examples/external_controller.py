"""A farm controller as a program of its own, which knows only ZeroMQ and docs/protocol.md.

    cosim role field & cosim role turbine &
    python examples/external_controller.py tcp://127.0.0.1:5555 tcp://127.0.0.1:5556

It gives all turbines one speed, and moves it by the integral of the farm's power error.
"""

# not run: it needs the addresses of a running field
import json
import struct
import sys

import zmq

HEADER = struct.Struct("<4sHHII")
MEASUREMENT = struct.Struct("<28d")
POWER_W, COMMAND_RAD_S = 21, 22
GAIN_1_S = 0.04

context = zmq.Context()
field, turbines = context.socket(zmq.DEALER), context.socket(zmq.ROUTER)
field.connect(sys.argv[1])
turbines.bind(sys.argv[2])


def tell_field(kind, **keys):
    field.send_json({"version": 1, "type": kind, **keys})


def next_from_field():
    while (message := json.loads(field.recv()))["type"] == "ping":
        pass
    return message


def gather(setpoint):
    """This period's measurements, by each turbine's number: its peer and its values."""
    heard = {}
    while len(heard) < len(setpoint["turbines"]):
        peer, frame = turbines.recv_multipart()
        magic, version, kind, turbine, period = HEADER.unpack_from(frame)
        if (magic, version, kind, period) == (b"FOWF", 1, 1, setpoint["period"]):
            heard[turbine] = peer, MEASUREMENT.unpack_from(frame, HEADER.size)
    return heard


tell_field("controller_hello", address=sys.argv[2])
farm = next_from_field()
tell_field("ready")
while (setpoint := next_from_field())["type"] == "setpoint":
    heard = gather(setpoint)
    error = 1 - sum(values[POWER_W] for _, values in heard.values()) / setpoint["setpoint_w"]
    speed = max(values[COMMAND_RAD_S] for _, values in heard.values())
    speed *= 1 + GAIN_1_S * farm["period_s"] * error
    speed = min(max(speed, farm["min_speed_rad_s"]), farm["max_speed_rad_s"])
    for turbine, (peer, _) in heard.items():
        header = HEADER.pack(b"FOWF", 1, 2, turbine, setpoint["period"])
        turbines.send_multipart([peer, header + struct.pack("<dd", speed, 0.0)])
    tell_field("solved", period=setpoint["period"], solve_time_s=0.0)
tell_field("closed")
context.destroy(linger=1000)
