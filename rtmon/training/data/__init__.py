"""Training data: manifests, feature extraction and datasets."""
