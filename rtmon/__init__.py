"""A real-time EEG monitor.

Start with `Monitor` for a live run, `extract_features` for a recording, and `train` for a model:

    with rtmon.Monitor("lsl:", models=["hypnosis"]) as monitor:
        for hop in monitor:
            print(hop.time, hop.estimates.get("hypnosis"))

The names in ``__init__.pyi`` are the public Python API; see docs/python.md. Everything else is
internal. They load on first use, so that the command line starts at once.
"""

import lazy_loader

__version__ = "0.3.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
