"""The `[rig]` part of the configuration that `thztomo config` prints."""

EXAMPLE_RIG_TOML = """\
[rig]
reference_offset_mm = -95.0    # an offset at which the beam passes through air only
# background_offset_mm = 100.0 # one at which an absorber on the carriage blocks it
reference_interval_s = 600.0   # a long scan takes a fresh reference this often
reply_timeout_s = 1.0
reconnect_s = 20.0             # how long a scan waits for a port that has gone
homing_order = ["translation", "rotation"]
exchange_log_mb = 16           # the record of what the instruments said; 0 keeps none

[rig.translation]
driver = "zaber"               # zaber, pi, smc100, or a plug-in
port = "/dev/serial/by-id/usb-stages"   # or "tcp://host:port"
address = 1
microstep_mm = 0.00015625      # Zaber only: from the stage's data sheet
zero_mm = 100.0                # the controller's reading when the beam meets the rotation axis
sign = 1                       # controller's reading = zero_mm + sign * offset
travel_mm = [-100.0, 100.0]    # the offsets that are safe to reach
allow_homing_outside_travel = false     # true if the home lies beyond them, and the way is clear
# loading_mm = -95.0           # where parts are changed; by default reference_offset_mm
speed_mm_per_s = 20.0
acceleration_mm_per_s2 = 100.0
backlash_mm = 0.1              # overshoot that takes up the play; at least the real play
settle_s = 0.05                # wait after each move

[rig.rotation]
driver = "zaber"
port = "/dev/serial/by-id/usb-stages"   # axes may share a port
address = 2
zero_deg = 0.0
sign = 1
# travel_deg = [-100.0, 100.0] # for a turntable with limit switches
speed_deg_per_s = 30.0
acceleration_deg_per_s2 = 120.0
backlash_deg = 0.2

# [rig.height]                 # optional, for stacks of slices; the keys of [rig.translation]

[rig.front_end]
driver = "fmcw"                # fmcw, pna, zna, or a plug-in
port = "/dev/serial/by-id/usb-radar"
start_ghz = 70.0
stop_ghz = 110.0
points = 256                   # samples in one sweep
gate_mm = [-25.0, 200.0]       # path differences outside these are taken for echoes
polarization = "perpendicular" # of the electric field to the slice; or "parallel"
# beam_waist_mm = 6.0          # radius at which the field falls to 1/e at the focus, if known
# beam_waist_z_mm = 6.0        # the same along the rotation axis, if it differs
"""
