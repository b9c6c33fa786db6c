"""What moves the estimate of depth, on real recordings: ``python -m benchmarks.depth [DATA]``.

Repair's constants, the model's form of input, its range of rest and the rule of the sleep alarm
were chosen on the even-numbered people of `epoc_rest`. The odd-numbered ones are held out.
"""
