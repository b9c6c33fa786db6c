"""A session's plan: what a headset can do, and the monitor's options for the operator's choices."""

import random
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import msgspec

import rtmon
from rtmon.app.headsets import SourceChoice, SourceOffer
from rtmon.app.kinds import KINDS
from rtmon.app.library.records import Choices, Client, PersonalModel, Upload
from rtmon.app.library.store import Library
from rtmon.app.protocols import HYPNOSIS_PROTOCOL, describe_protocol, protocol_files
from rtmon.errors import UserError, listing

GENERAL = "hypnosis"


class SessionRequest(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """The operator's choices on the page for a new session."""

    source: SourceChoice
    kind: str
    protocol: str = ""
    depth_model: str = GENERAL
    feedback: Literal["none", "light", "music", "video"] = "none"
    baseline: Annotated[float, msgspec.Meta(ge=10, le=3600)] = 60


@dataclass(frozen=True)
class SessionPlan:
    source: str
    options: dict[str, Any]
    """Those of `Monitor`."""
    fields: dict[str, Any]
    """Those of the library's `Session`."""


def _misfit(model: str, info: "rtmon.StreamInfo") -> str | None:
    try:
        rtmon.Pipeline(info, rtmon.Settings(), models=[model]).close()
    except UserError as error:
        return error.cause
    return None


def _depth_models(library: Library, client: Client) -> dict[str, PersonalModel | None]:
    """By the name of their estimate: the client's own, the general one, then other clients'."""
    personal = library.latest_models("depth")
    own = {model.stem: model for model in personal if model.client == client.id}
    return {**own, GENERAL: None} | {model.stem: model for model in personal}


def _describe_model(
    library: Library, client: Client, model: PersonalModel | None, info: "rtmon.StreamInfo"
) -> dict[str, Any]:
    if model is None:
        return {"key": GENERAL, "owner": None, "reason": _misfit(GENERAL, info)}
    assert model.result
    return {
        "key": model.stem,
        "owner": library.get(Client, model.client).name,
        "own": model.client == client.id,
        "evidence": model.result["evidence"],
        "reason": _misfit(str(library.file(model)), info),
    }


def capabilities(library: Library, client: Client, info: "rtmon.StreamInfo") -> dict[str, Any]:
    """What a source like ``info`` can do. Whatever it cannot do has a ``reason``."""
    files = protocol_files(library.protocols)
    profile = rtmon.device_profiles().get(info.device or "")
    del files[HYPNOSIS_PROTOCOL]
    models = _depth_models(library, client).values()
    return {
        "device": profile and profile.title,
        "channels": info.channels,
        "rate": info.rate,
        "simulated": info.simulated,
        "protocols": [describe_protocol(key, path, info) for key, path in files.items()],
        "depth_models": [_describe_model(library, client, model, info) for model in models],
    }


def _depth_options(library: Library, client: Client, request: SessionRequest) -> dict[str, Any]:
    models = _depth_models(library, client)
    if request.depth_model not in models:
        raise UserError("That model has been replaced or deleted.", "Choose another.")
    personal = models[request.depth_model]
    model = str(library.file(personal)) if personal else GENERAL
    if request.feedback == "none":
        return {"models": [model]}
    return {"models": [model], "protocol": HYPNOSIS_PROTOCOL, "reward_model": f"{model}:quick"}


def _monitored_models(library: Library, client: Client, info: "rtmon.StreamInfo") -> list[str]:
    """The general depth model and the client's own models, as far as they fit the source."""
    personal = [*library.latest_models("depth"), *library.latest_models("valence")]
    own = [str(library.file(model)) for model in personal if model.client == client.id]
    return [model for model in (GENERAL, *own) if not _misfit(model, info)]


def plan_session(
    library: Library,
    client: Client,
    request: SessionRequest,
    offer: SourceOffer,
    info: "rtmon.StreamInfo",
) -> SessionPlan:
    if (kind := KINDS.get(request.kind)) is None:
        raise UserError("There is no such kind of session.", f"Choose {listing(KINDS)}.")
    title = kind.title
    options: dict[str, Any] = {"protocol": "none", "models": []}
    if kind.models == "chosen":
        options |= _depth_options(library, client, request)
    elif kind.models == "all":
        options["models"] = _monitored_models(library, client, info)
    if kind.protocol:
        if (path := protocol_files(library.protocols).get(request.protocol)) is None:
            raise UserError("That protocol is not in the library.", "Choose another.")
        described = describe_protocol(request.protocol, path, info)
        if not described["possible"]:
            raise UserError(described["reason"], "Choose another protocol.")
        title, options["protocol"] = described["title"], str(path)

    feedback = "light" if request.feedback == "none" else request.feedback
    needed = "music" if kind.excerpts else feedback
    if needed != "light" and all(u.kind != needed for u in library.of_client(Upload, client.id)):
        raise UserError(f"This client has no {needed} yet.", "Add a file first.")
    options |= {
        "baseline": request.baseline,
        "person": client.person,
        "device": request.source.device or offer.device,
        "rate": request.source.rate,
    }
    origin = "simulation" if info.simulated else offer.origin
    depth_model = request.depth_model if kind.models == "chosen" else None
    fields = {
        "client": client.id,
        "kind": request.kind,
        "title": title,
        "origin": origin,
        "counted": origin == ("simulation" if client.simulated else "headset"),
        "choices": Choices(feedback=feedback, depth_model=depth_model),
    }
    # Practice sessions must differ, or a model could not be tried on them.
    seed = f"&seed={random.randrange(10**6)}" if offer.origin == "simulation" else ""
    return SessionPlan(offer.source + seed, options, fields)
