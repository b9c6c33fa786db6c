"""Alpha power of an MNE Raw as a pandas table, with a bad channel and a bad span left out.

python examples/mne_features.py [RECORDING]
"""

import sys

import mne
import pandas as pd

import rtmon

if len(sys.argv) > 1:
    raw = mne.io.read_raw(sys.argv[1])
else:
    raw = rtmon.open_file("sim:rest?duration=30", channels=["F3", "F4", "O1", "O2"]).to_mne()

raw.info["bads"].append(raw.ch_names[0])
raw.annotations.append(raw.first_time + 10, 2, "BAD_movement")

table = pd.DataFrame(rtmon.extract_features(raw, features=["power.alpha.*"], hop=1))
print(table.to_csv(index=False, float_format="%.4g"))
