"""XDF files as another program would write them."""

from rtmon.formats.xdf.writer import XdfStream, XdfWriter


def write(path, *pieces):
    writer = XdfWriter(path)
    writer.write(pieces)
    writer.close()
    return path


def signal(name, *labels):
    channels = {"channel": [{"label": label} for label in labels]}
    return XdfStream(name, "EEG", 250.0, len(labels), {"channels": channels})
