"""BrainVision files for the sidecars of a BIDS folder."""

import numpy as np


def write_brainvision(sidecar, seed):
    """Sixteen seconds of noise on the channels of a channels.tsv, at its 1000 Hz."""
    names = [line.split("\t")[0] for line in sidecar.read_text("utf-8-sig").splitlines()[1:]]
    stem = sidecar.with_name(sidecar.name.replace("channels.tsv", "eeg"))
    noise = 20 * np.random.default_rng(seed).standard_normal((16_000, len(names)), np.float32)
    noise.tofile(stem.with_suffix(".eeg"))
    stem.with_suffix(".vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        f"DataFile={stem.name}.eeg\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        f"NumberOfChannels={len(names)}\nSamplingInterval=1000\n"
        "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n"
        + "".join(f"Ch{n}={name},,1,µV\n" for n, name in enumerate(names, 1)),
        encoding="utf-8",
    )
