"""The commented configuration that `thztomo config` prints."""

from ..acquisition import EXAMPLE_RIG_TOML
from ..protocol import DEFAULT_COMMAND_PORT, DEFAULT_EVENT_PORT
from ._configuration import CONFIGURATION_FORMAT_VERSION

EXAMPLE_TOML = f"""\
# Check this file with `thztomo config FILE`, and the instruments with `thztomo doctor`.
# Relative paths start at this file's folder.
format_version = {CONFIGURATION_FORMAT_VERSION}

[service]
# data_folder = "/srv/thztomo" # default: systemd's StateDirectory, else ~/.local/state/thztomo
resume_automatically = false   # true: after a restart the motors move without anyone asking
min_free_mb = 200              # scanning stops before the disk is fuller than this
# keep_days = 365              # older scans' readings leave the store; their files stay
worker_stall_s = 30            # a worker that has work but uses no CPU for so long is replaced,
worker_timeout_s = 1800        # as is one that is silent for so long
log_format = "auto"            # json, text, or auto: json under systemd

[network]
host = "127.0.0.1"             # any address beyond loopback needs [access]
command_port = {DEFAULT_COMMAND_PORT}            # 0 takes a free port, and logs it
event_port = {DEFAULT_EVENT_PORT}

# [access]                     # encrypts, and admits only these keys; see `thztomo keys`
# secret_key = "keys/daemon.key_secret"
# control = ["keys/operator.key"]   # may do everything
# watch = ["keys/office.key"]       # may look and download, but move nothing

{EXAMPLE_RIG_TOML}"""
