"""Which auxiliary column holds a channel's contact quality."""

import pytest

from rtmon.devices import Decoder
from rtmon.devices.contact import contact_columns
from rtmon.stream import Header, SourceOptions


def grades(labels, **options):
    """Each channel's contact quality in a row whose values are their columns' numbers."""
    decoder = Decoder(Header(len(labels), 128.0, labels), SourceOptions(**options))
    aux = decoder.decode([range(len(labels))]).aux[0]
    return {name: aux[column] for name, column in contact_columns(decoder.info).items()}


@pytest.mark.parametrize(
    "labels",
    [
        ("T7", "O1", "O2", "RAW_CQ", "CQ_O1", "CQ_T7", "CQ_CMS", "CQ_OVERALL", "EQ_O2"),
        ("EEG.T7", "EEG.O1", "EEG.O2", "EEG.RawCq", "CQ.O1", "CQ.T7", "CQ.Overall", "EQ.O2"),
    ],
)
def test_columns_are_matched_by_name(labels):
    assert grades(labels) == {"T7": 5, "O1": 4}
    assert grades(labels, channels=("O1", "O2")) == {"O1": 4}


@pytest.mark.parametrize("names", [("O2", "Pz"), ("-", "O2", "Pz")])
def test_contact_quality_follows_a_renamed_channel(names):
    assert grades(("Counter", "O1", "O2", "CQ_O1", "CQ_O2"), channels=names) == {"O2": 3, "Pz": 4}
