"""Real LSL outlets, and a thread that feeds one."""

import threading

import numpy as np
import pylsl

EPOC = ("AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4")
INSIGHT = ("AF3", "T7", "Pz", "T8", "AF4")
UNICORN = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")


def outlet(name, columns, rate, *, kind="EEG", source_id="", form="float32", unit="microvolts"):
    """``columns`` is a number, or labels, each with an optional ``:type``."""
    labels = [] if isinstance(columns, int) else columns
    info = pylsl.StreamInfo(name, kind, len(labels) or columns, rate, form, source_id)
    channels = info.desc().append_child("channels")
    for column in labels:
        label, _, its_kind = column.partition(":")
        channel = channels.append_child("channel")
        for key, text in (("label", label), ("type", its_kind or "EEG"), ("unit", unit)):
            channel.append_child_value(key, text)
    return pylsl.StreamOutlet(info)


def emotivpro(sensors=EPOC, source_id="EPOCX-E1", rate=128):
    columns = ["Timestamp", "Counter", "Interpolate", *sensors, "HardwareMarker", "Markers"]
    return outlet("EmotivDataStream-EEG", columns, rate, source_id=source_id)


def emotiv_rows(index, sensors=14):
    rows = np.zeros((len(index), sensors + 5))
    rows[:, 1], rows[:, 3:-2] = index % 128, index[:, None]
    return rows


def ramp(width):
    return lambda index: np.tile(index[:, None], width)


class Sender(threading.Thread):
    """Pushes chunks of 8 from the moment a consumer connects, stamped by the sample's index."""

    def __init__(self, out, rate, rows, drop=(), shift=lambda first: 0.0):
        super().__init__(daemon=True)
        self.out, self.rate, self.rows, self.drop, self.shift = out, rate, rows, drop, shift
        self.stopped = threading.Event()
        self.start()

    def run(self):
        while not self.out.wait_for_consumers(0.05):
            if self.stopped.is_set():
                return
        self.began, first = pylsl.local_clock(), 0
        while not self.stopped.wait(self.began + (first + 8) / self.rate - pylsl.local_clock()):
            index = first + np.arange(8)
            if first not in self.drop:
                stamps = self.began + index / self.rate + self.shift(first)
                self.out.push_chunk(self.rows(index), stamps.tolist())
            first += 8

    def close(self):
        self.stopped.set()
        self.join()
        self.out = None
