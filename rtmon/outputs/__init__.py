"""Where messages and samples go: ZeroMQ, standard output, LSL and the recorder."""
