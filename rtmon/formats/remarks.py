"""Notices on how a file was understood: columns left out, a doubtful rate, a likely device."""

from collections.abc import Iterator

from rtmon.channels import electrode
from rtmon.devices import Decoder, Profile, device_profiles
from rtmon.devices.columns import Columns, find_columns
from rtmon.errors import UserError, listing
from rtmon.stream import Header, Notice, SourceOptions

_FEWEST_TELLING = 5  # Fewer channels than this could come from anything.


def _left_out(columns: Columns) -> Iterator[Notice]:
    """What was left out, if any of it was a guess. Names such as ``Time`` leave no doubt."""
    if not columns.guessed:
        return
    named = any(map(electrode, columns.labels))  # Then the others' names are reason enough.
    groups: dict[str, list[str]] = {}
    for column in sorted({*columns.guessed, *columns.having("other")}):
        how = "" if named else columns.guessed.get(column, "")
        if columns.roles[column] != "other":
            how = "read as markers"
        groups.setdefault(how, []).append(columns.labels[column])
    told = (listing(names, 12) + (f" ({how})" if how else "") for how, names in groups.items())
    text = f"Columns that do not look like EEG are left out: {'; '.join(told)}."
    yield Notice("columns", f"{text} To choose otherwise, give --channels.", "info")


def _impossible_rate(rate: float, profile: Profile | None) -> Iterator[Notice]:
    if profile and profile.rates and all(abs(rate / own - 1) > 0.01 for own in profile.rates):
        rates = " or ".join(f"{own:g}" for own in profile.rates)
        nearest = min(profile.rates, key=lambda own: abs(own - rate))
        yield Notice(
            "rate",
            f"The file is read at {rate:g} Hz, but its device ({profile.title or profile.name}) "
            f"runs at {rates} Hz. Unless it was resampled, add --rate {nearest:g}.",
        )


def _names_channels(profile: Profile, header: Header, own: Columns) -> bool:
    """Whether ``profile`` would name the same EEG columns, or finds its counter among them."""
    try:
        named = find_columns(header, SourceOptions(device=profile.name), profile)
    except UserError:
        return False
    counted = any(column in own.guessed for column in named.having("counter"))
    same = counted or set(named.eeg) == set(own.eeg)
    return same and all(electrode(named.labels[column]) for column in named.eeg)


def _likely_device(header: Header, decoder: Decoder) -> Iterator[Notice]:
    """A profile that fits the number of channels and the rate."""
    for profile in device_profiles().values():
        fits = len(profile.channels) >= _FEWEST_TELLING and decoder.info.rate in profile.rates
        if fits and _names_channels(profile, header, decoder.columns):
            yield Notice(
                "device",
                "The channels name no electrodes, and most estimates need to know them. "
                f"If they come from this device ({profile.title or profile.name}), "
                f"add --device {profile.name}. Otherwise name them with --channels.",
                "info",
            )
            return


def remarks(header: Header, options: SourceOptions, decoder: Decoder) -> list[Notice]:
    """What the user should know about ``decoder``'s reading of a file."""
    columns, info = decoder.columns, decoder.info
    notices = [*_left_out(columns), *_impossible_rate(info.rate, decoder.profile)]
    for column in decoder.analogue:
        text = f"{columns.labels[column]} is an analogue signal, not event codes, so it gives no "
        notices.append(Notice("markers", text + "markers."))
    if not (decoder.profile or options.channels or any(map(electrode, info.channels))):
        notices += _likely_device(header, decoder)
    return notices
