"""Small simulated stand-ins for the files that a page takes for granted."""

import shutil

import numpy as np
from brainflow.data_filter import DataFilter
from scipy.io import savemat

from rtmon.outputs.commands import Rate
from rtmon.sources.simulator import write_cohort
from rtmon.stream import SourceOptions
from tests.helpers import rated_sessions
from tests.helpers import xdf_files as xdf
from tests.helpers.brainvision import write_brainvision
from tests.helpers.rated_runs import record

SITES = ("F3", "F4", "C3", "C4")
SHORT = "baseline=12&block=6&duration=48&blinks=0"


def noise(*shape):
    return np.random.default_rng(0).normal(0, 20, shape)


def cohort(scenario, people=3):
    """A maker of manifest.csv."""
    options = SourceOptions(channels=SITES)
    return lambda folder: write_cohort(scenario, folder, people=people, options=options)


def write_bids(root, tasks, channels):
    table = "name\ttype\n" + "".join(f"{name}\tEEG\n" for name in channels)
    for number, person in enumerate(("sub-01", "sub-02")):
        (root / person / "eeg").mkdir(parents=True)
        for place, task in enumerate(tasks):
            sidecar = root / person / "eeg" / f"{person}_task-{task}_channels.tsv"
            sidecar.write_text(table)
            write_brainvision(sidecar, seed=(number, place))


def studies(folder):
    write_bids(folder / "study", ("rest", "count", "listen"), SITES)
    tasks = ("baseline1", "induction1", "experience1", "experience2", "experience3")
    write_bids(folder / "ds004572", tasks, ("F7", "F8", "Fz", "C3", "Cz", "C4", "Pz", "O1", "O2"))
    columns = ",".join(f"hypnosis_depth_{n}" for n in (1, 2, 3))
    (folder / "ratings.csv").write_text(f"bids_id,{columns}\n1,2,7,4\n2,8,3,5\n")


def field_potential(folder):
    savemat(folder / "lfp.mat", {"LFP": noise(40_000), "fs": 1000})
    rows = "file,subject,label,start,stop\nlfp.mat,1,early,0,20\nlfp.mat,1,late,20,40\n"
    (folder / "manifest.csv").write_text(rows)


def unicorn_playback(folder):
    index, table = np.arange(750), np.zeros((19, 750))
    table[:8], table[15], table[16], table[17] = noise(8, 750), index + 1, 1, 1.7e9 + index / 250
    DataFilter.write_file(table, str(folder / "session.csv"), "w")


def two_amplifiers(folder):
    streams = [(xdf.signal(name, "Cz"), np.arange(1000) / 250, noise(1000, 1)) for name in "ab"]
    xdf.write(folder / "session.xdf", *streams)


def sessions(folder):
    script = [(40 + 30 * n, Rate({"valence": value})) for n, value in enumerate((-1.0, 1.0, 0.0))]
    for seed, day in enumerate(("monday", "friday")):
        record(folder / f"{day}.xdf", f"sim:valence?baseline=40&duration=130&seed={seed}", script)
    shutil.copy(folder / "friday.xdf", folder / "p07-2.xdf")


def rated_days(folder):
    for day in (1, 2):
        rated_sessions.session(folder / f"day{day}.xdf", (2, 5 + day, 3), seed=day, every=8)


def arms(folder):
    rows = ["file,subject,label,start,stop,channels"]
    for person, arm in enumerate(("real", "sham") * 3, 1):
        who = f"sim:rest?person={person}&duration=24,p{person}"
        rows += [f"{who},baseline,0,12,O1", f"{who},{arm},12,24,O1"]
    (folder / "arms.csv").write_text("\n".join(rows))


# What each page needs besides recordings, which are copies of the desk's.
MAKERS = {
    "bids.md": studies,
    "compare.md": cohort(f"valence?{SHORT}"),
    "coupling.md": field_potential,
    "devices.md": unicorn_playback,
    "files.md": two_amplifiers,
    "hypnosis.md": cohort("hypnosis?baseline=40&induction=60&duration=110&blinks=0"),
    "model-card.md": cohort(f"valence?{SHORT}", people=2),
    "personal-models.md": rated_days,
    "report.md": sessions,
    "researchers.md": arms,
    "training.md": cohort(f"valence?{SHORT}", people=2),
    "valence.md": cohort("flow?baseline=30&block=15&duration=75&blinks=0", people=2),
}
