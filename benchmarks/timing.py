"""Time rivals side by side, on one core."""

import platform
import statistics
import time
from collections.abc import Callable, Mapping

from threadpoolctl import threadpool_limits


def hardware() -> str:
    from llvmlite import binding

    return f"{binding.get_host_cpu_name()}, {platform.system()}, Python {platform.python_version()}"


def race(
    runners: Mapping[str, Callable[[], object]], *, rounds: int = 9, seconds: float = 0.1
) -> dict[str, float]:
    """The median CPU seconds of one call of each. They take turns, so that noise hits all alike."""
    times: dict[str, list[float]] = {name: [] for name in runners}
    with threadpool_limits(1):
        calls = {}
        for name, runner in runners.items():
            runner()
            began = time.perf_counter()
            runner()
            calls[name] = max(1, round(seconds / (time.perf_counter() - began)))
        for _ in range(rounds):
            for name, runner in runners.items():
                began = time.process_time()
                for _ in range(calls[name]):
                    runner()
                times[name].append((time.process_time() - began) / calls[name])
    return {name: statistics.median(each) for name, each in times.items()}


def race_after_sleep(
    runners: Mapping[str, Callable[[], object]], sleep: float, *, rounds: int = 40
) -> dict[str, float]:
    """The median wall-clock seconds of one call of each, on waking from ``sleep`` seconds."""
    times: dict[str, list[float]] = {name: [] for name in runners}
    with threadpool_limits(1):
        for _ in range(rounds):
            for name, runner in runners.items():
                time.sleep(sleep)
                began = time.perf_counter()
                runner()
                times[name].append(time.perf_counter() - began)
    return {name: statistics.median(each) for name, each in times.items()}
