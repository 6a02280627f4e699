"""`pulsesift` and `pulsesift monitor`: watch sources live, in the window or as CSV."""

import logging
import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from drivers.errors import InputError
from monitor.cli.options import Accel, Channel, Config, Invert, Kind, Method, Rate, given
from monitor.cli.remote import (
    Mqtt,
    NewToken,
    Notify,
    NotifySilence,
    Web,
    WebCert,
    WebKey,
    asked_for,
    reaching_out,
)

if TYPE_CHECKING:
    from monitor.engine.session import Session
    from monitor.recordings.recorder import Recorder

log = logging.getLogger("pulsesift")


def demo(context: typer.Context) -> None:
    """A real-time monitor for wearable pulse sensors. With no command, it shows a simulated patient."""
    if context.invoked_subcommand is None:
        monitor(["sim"])


def monitor(
    sources: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="SOURCE",
            help="sim, serial:PORT, ble:NAME, lsl:NAME or a file. With none, the window asks.",
            show_default=False,
        ),
    ] = None,
    headless: Annotated[
        bool, typer.Option("--headless", help="Print the vitals as CSV; open no window.")
    ] = False,
    duration: Annotated[float | None, typer.Option(metavar="S", help="Stop after this much signal.")] = None,
    record: Annotated[
        Path | None, typer.Option(metavar="FILE.pulserec", help="Record every source to a new file.")
    ] = None,
    speed: Annotated[str, typer.Option(metavar="X|max", help="Pace of files, recordings and sim.")] = "1",
    config: Config = None,
    view: Annotated[
        str | None, typer.Option(metavar="bedside|signal|sensor|review", help="The view to start in.")
    ] = None,
    screenshot: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Save the window when the sources end, and close.")
    ] = None,
    lsl: Annotated[
        bool, typer.Option("--lsl", help="Publish waves, vitals and alarms on Lab Streaming Layer.")
    ] = False,
    web: Web = None,
    web_cert: WebCert = None,
    web_key: WebKey = None,
    new_token: NewToken = False,
    notify: Notify = None,
    notify_silence: NotifySilence = None,
    mqtt: Mqtt = None,
    rate: Rate = None,
    channel: Channel = None,
    accel: Accel = None,
    kind: Kind = None,
    method: Method = None,
    invert: Invert = None,
) -> None:
    """Watch one or more sources live."""
    from monitor.cli.messages import logged_aside
    from monitor.engine.notices import SignalNotices
    from monitor.engine.session import Session
    from monitor.engine.sources import open_sources
    from monitor.outputs.headless import run_headless
    from monitor.outputs.remote import RemoteOutputs
    from monitor.settings.config import DEVICE_KEYS, ConfigStore, load_config, recalled, remembered_path
    from monitor.settings.source_strings import with_options

    _check(headless, duration, view, screenshot)
    pace = _speed(speed)
    remote = asked_for(
        web=web,
        web_cert=web_cert,
        web_key=web_key,
        new_token=new_token,
        notify=notify,
        notify_silence=notify_silence,
        mqtt=mqtt,
    )
    stated = load_config(Path(config)) if config is not None else None
    specs = sources or (list(stated.sources) if stated else [])
    if headless and not specs:
        raise InputError("--headless needs a source: sim, serial:PORT, ble:NAME, lsl:NAME or a file")
    headless = headless or not _window_can_open(needed=not specs)
    # What the window remembers never reaches a run that prints, nor one that states its settings.
    memory = ConfigStore(None if headless or stated else remembered_path(), stated)
    base = memory.config.settings
    flags = given(rate=rate, channel=channel, accel=accel, kind=kind, method=method, invert=invert)
    settings = base.updated(flags)
    reviewed = None if headless or view != "review" else _to_review(specs)
    recent = memory.config.window.recent if memory.path else ()
    specs = [recalled(spec, recent, flags) for spec in specs if spec != reviewed]
    opened = [(spec, open_sources(spec, base, flags, speed=pace)) for spec in specs]
    session = Session(duration or math.inf)
    session.listeners += (SignalNotices(live=True),)
    if lsl:
        from monitor.outputs.publish import Publisher

        session.listeners += (Publisher(),)
    if headless:
        with (
            logged_aside(),
            reaching_out(RemoteOutputs(session), remote, new_token=new_token),
            _recording(session, record) as recorder,
        ):
            for _, found in opened:
                for one in found:
                    session.add(one)
            run_headless(session, sys.stdout, recording=recorder is not None)
        _raise_any([recorder.error if recorder else None])
        return

    from monitor.ui.app import run_window
    from monitor.ui.model.controller import Controller

    controller = Controller(session, memory, speed=pace)
    scripted = duration is not None or screenshot is not None
    # Settings that describe a device go with the sources named here, or else with the first to be opened.
    own = {key: getattr(settings, key) for key in DEVICE_KEYS}
    controller.flags = {key: value for key, value in flags.items() if key not in own} | ({} if specs else own)
    controller.interactive = not scripted
    reviewed = reviewed and with_options(reviewed, flags, overwrite=False)
    named = [(with_options(spec, own, overwrite=False), found) for spec, found in opened]
    with (
        logged_aside(),
        reaching_out(controller.remote, remote, new_token=new_token),
        _recording(session, record) as controller.recorder,
    ):
        if not scripted:
            controller.resume_remote()
        run_window(
            controller, named, view=view, reviewed=reviewed, screenshot=screenshot, close_when_done=scripted
        )
        if session.failure:
            raise session.failure
        errors = [track.error for track in session.tracks] if scripted else []
        errors.append(controller.problem if scripted and reviewed else None)
        _raise_any([*errors, controller.recorder.error if controller.recorder else None])


def _check(headless: bool, duration: float | None, view: str | None, screenshot: Path | None) -> None:
    from monitor.settings.config import VIEWS
    from monitor.ui.plots import prepare_plot

    if duration is not None and not duration > 0:
        raise InputError(f"--duration must be above 0 seconds, not {duration:g}")
    if view is not None and view not in (*VIEWS, "review"):
        raise InputError(f"--view must be one of {', '.join(VIEWS)}, review, not {view!r}")
    if headless and (screenshot or view):
        raise InputError(
            f"{'--screenshot' if screenshot else '--view'} needs the window; leave out --headless"
        )
    if screenshot:
        prepare_plot(screenshot)


def _to_review(specs: list[str]) -> str | None:
    from drivers.recording.format import SUFFIX
    from monitor.settings.source_strings import parse

    recordings = [spec for spec in specs if parse(spec)[0].lower().endswith(SUFFIX)]
    files = recordings or [spec for spec in specs if os.path.isfile(parse(spec)[0])]
    if len(files) > 1:
        raise InputError("--view review shows one recording or file at a time; name only one")
    return next(iter(files), None)


def _window_can_open(*, needed: bool) -> bool:
    from monitor.ui.display import why_no_window

    reason = why_no_window()
    if reason and needed:
        raise InputError(f"{reason} To print vitals, name a source and add --headless.")
    if reason:
        log.warning("%s\nPrinting the vitals instead; Ctrl-C stops.", reason)
    return not reason


@contextmanager
def _recording(session: "Session", path: Path | None) -> Iterator["Recorder | None"]:
    if path is None:
        yield None
        return
    from monitor.recordings.recorder import Recorder

    recorder = Recorder(session, path)
    recorder.start()
    try:
        yield recorder
    except InputError:
        recorder.abandon()
        raise


def _raise_any(errors: list[str | None]) -> None:
    if any(errors):
        raise InputError("; ".join(filter(None, errors)))


def _speed(text: str) -> float:
    try:
        speed = math.inf if text == "max" else float(text)
    except ValueError:
        speed = math.nan
    if not speed > 0:
        raise InputError(f"--speed must be a number above 0, or max, not {text!r}")
    return speed
