"""MATLAB and EEGLAB files."""
