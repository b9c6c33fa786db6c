"""A trained model's validation, as ``train`` and ``calibrate`` print it."""

import json
from pathlib import Path

import msgspec

import rtmon
from rtmon.cli.terminal.log import log, show
from rtmon.errors import listing


def show_model(model: "rtmon.FittedModel", output: Path, as_json: bool) -> None:
    metadata, card = model.metadata, model.card
    result = metadata.validation
    for warning in result.warnings:
        log(f"Warning: {warning}")
    if as_json:
        facts = {"model": str(output), "evidence": metadata.evidence, "classes": metadata.classes}
        facts |= {"montages": msgspec.to_builtins(metadata.montages)} if metadata.montages else {}
        print(json.dumps(facts | {"card": card and str(card)} | msgspec.to_builtins(result)))
        return
    show(result.verdict)
    if result.interval:
        print(
            f"95% interval over {result.by}s: {result.interval[0]:.2f} to {result.interval[1]:.2f}"
        )
    if result.scores and result.by == "subject":
        scores = (f"{name}: {score:.2f}" for name, score in result.scores.items())
        show(f"By subject: {listing(scores, 40)}")
    for name, each in metadata.montages.items():
        parts = [f"r {each.across[0]:.2f} across rows"] if each.across else [f"{each.score:.2f}"]
        parts += [f"{each.within[0]:.2f} within a person"] if each.within else []
        show(f"{name} regions: {', '.join(parts)}")
    show(f"Saved {output}, with the evidence '{metadata.evidence}'.")
    if card:
        show(f"Its card is {card}.")
