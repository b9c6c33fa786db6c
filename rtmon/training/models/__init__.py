"""Model fitting: learners, feature selection and ONNX export."""
