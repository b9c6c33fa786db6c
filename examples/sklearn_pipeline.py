"""Validate a scikit-learn pipeline, and save it as a model.

python examples/sklearn_pipeline.py manifest.csv mine.onnx
"""

import sys

from sklearn.decomposition import PCA
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline

import rtmon

manifest, output = sys.argv[1:]
model = rtmon.train("state", manifest, estimator=make_pipeline(PCA(5), GaussianNB()))
print(model.evidence)
print(model.validation.verdict)
model.save(output)
