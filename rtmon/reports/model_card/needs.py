"""What a model needs of a headset and of a session, in words."""

from rtmon.errors import listing
from rtmon.estimators.model_file import Metadata
from rtmon.features.regions import REGIONS


def needs_in_words(model: Metadata) -> str:
    """Its channels by name, its regions, and a baseline if it compares with one."""
    sites = dict.fromkeys(name.rpartition(".")[2] for name in model.features)
    regions = [s.replace("_", " ") for s in sites if s in REGIONS and s not in model.channels]
    where = "the region" if len(regions) == 1 else "each of the regions"
    scored = any(name.startswith(("z.", "fold.")) for name in model.features)
    needs = [
        listing(model.channels, 64) if model.channels else "",
        f"a channel in {where} {listing(regions, 64)}" if regions else "",
        "a baseline from the person" if scored else "",
    ]
    return "; ".join(filter(None, needs)) or "any channels"
