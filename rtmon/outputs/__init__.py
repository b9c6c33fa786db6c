"""Where messages and samples go: ZeroMQ, standard output, LSL and the recorder."""

DEFAULT_ENDPOINT = "tcp://127.0.0.1:5556"
