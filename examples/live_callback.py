"""Print occipital alpha and the reward as they come: python live_callback.py [SOURCE]."""

import sys

import rtmon


def show(hop: rtmon.Hop) -> None:
    alpha = hop.features.get("power.alpha.O1")
    if alpha is not None and hop.feedback:
        print(f"{hop.time:6.2f} s  alpha {alpha:6.1f} uV^2  {hop.feedback.state}", end="")
        print("  reward" if hop.feedback.reward else "")


source = sys.argv[1] if len(sys.argv) > 1 else "lsl:"
rtmon.Monitor(source, features=["power.alpha.O1"], protocol="alpha-up", on_hop=show).run()
