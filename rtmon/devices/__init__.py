"""Device profiles, and the decoder that turns a device's columns into EEG."""

from rtmon.devices.decoder import Decoder
from rtmon.devices.profiles import Profile, detect, device_profiles

__all__ = ["Decoder", "Profile", "detect", "device_profiles"]
