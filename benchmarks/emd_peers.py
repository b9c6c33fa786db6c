"""Seven IMFs of 180 s at 256 Hz, against the emd package and PyEMD. Needs the `bench` extra."""

import warnings
from importlib.metadata import version
from unittest import mock

from emd import sift
from PyEMD import EMD

from benchmarks.emd_live import RATE, SECONDS, eeg_like
from benchmarks.timing import hardware, race
from rtmon.features.emd.modes import Modes
from rtmon.kernels.emd import MAX_SIFTS, SD

IMFS = 7


def main() -> None:
    warnings.filterwarnings("ignore", module="emd")
    x = eeg_like(SECONDS, 1)[:, 0]

    def ours() -> Modes:
        modes = Modes(x)
        assert len(modes.first(IMFS)) == IMFS
        return modes

    alike = {"imf_opts": {"sd_thresh": SD}, "envelope_opts": {"interp_method": "mono_pchip"}}
    runners = {
        "rtmon": ours,
        "emd": lambda: sift.sift(x, max_imfs=IMFS),
        "emd, our rule": lambda: sift.sift(x, max_imfs=IMFS, **alike),
        "PyEMD": lambda: EMD().emd(x, max_imf=IMFS),
    }
    rules = {
        "rtmon": f"PCHIP; SD < {SD}, or {MAX_SIFTS} sifts",
        "emd": f"{version('emd')} as shipped: cubic spline; SD < 0.1",
        "emd, our rule": f"PCHIP; SD < {SD}",
        "PyEMD": f"{version('EMD-signal')} as shipped: cubic spline; extrema and zero crossings "
        "agree, and a test of variance or energy passes",
    }
    sifts = {"rtmon": sum(ours().sifts)}
    for name, owner, step in (
        ("emd", sift, "stop_imf_sd"),
        ("emd, our rule", sift, "stop_imf_sd"),
        ("PyEMD", EMD, "extract_max_min_spline"),
    ):
        with mock.patch.object(owner, step, autospec=True, side_effect=getattr(owner, step)) as spy:
            runners[name]()
        sifts[name] = spy.call_count

    times = race(runners, rounds=5)
    print(f"{IMFS} IMFs of {SECONDS} s at {RATE} Hz ({hardware()})")
    for name, seconds in times.items():
        ratio = seconds / times["rtmon"]
        print(
            f"  {name:14}{seconds * 1e3:8.1f} ms {ratio:6.1f}x {sifts[name]:4} sifts  {rules[name]}"
        )


if __name__ == "__main__":
    main()
