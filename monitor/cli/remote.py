"""The options that send alarms to other rooms, for `monitor` and `station`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from drivers.errors import InputError

if TYPE_CHECKING:
    from monitor.outputs.remote import RemoteOutputs
    from monitor.outputs.web.server import PageServer
    from monitor.settings.remote import RemoteSettings

WEB_HELP = "Serve a page for a phone. Only this computer can open it, unless HOST is given, as 0.0.0.0."

Web = Annotated[str | None, typer.Option(metavar="[HOST:]PORT", help=WEB_HELP)]
WebCert = Annotated[str | None, typer.Option(metavar="FILE.pem", help="Serve the page over https.")]
WebKey = Annotated[str | None, typer.Option(metavar="FILE.pem", help="That certificate's key.")]
NewToken = Annotated[bool, typer.Option("--new-token", help="Give the page a new link, and end the old one.")]

# Other users of the computer can read a command line, so a URL with a secret may come from the environment.
Notify = Annotated[
    list[str] | None,
    typer.Option(
        metavar="URL", envvar="PULSESIFT_NOTIFY", help="Push alarms to this Apprise URL; may be repeated."
    ),
]
NotifySilence = Annotated[
    float | None,
    typer.Option(
        metavar="MINUTES", help="ntfy alarms if this computer is silent so long: 20 by default, 0 for never."
    ),
]
Mqtt = Annotated[
    str | None,
    typer.Option(
        metavar="mqtt://HOST:PORT", envvar="PULSESIFT_MQTT", help="Publish each bed on this broker."
    ),
]


def asked_for(
    *,
    web: str | None,
    web_cert: str | None,
    web_key: str | None,
    new_token: bool,
    notify: list[str] | None,
    notify_silence: float | None,
    mqtt: str | None,
) -> "RemoteSettings":
    """What the flags turn on."""
    from monitor.settings.remote import (
        SILENCE_MIN,
        BrokerSettings,
        PageSettings,
        PushSettings,
        RemoteSettings,
    )

    if web == "" or mqtt == "":
        # As from a shell variable that was never set. Somebody would wait for alarms that cannot come.
        raise InputError(f"{'--web' if web == '' else '--mqtt'} is empty; give it an address")
    if not web and (web_cert or web_key or new_token):
        raise InputError("--web-cert, --web-key and --new-token are for the page; add --web [HOST:]PORT")
    if not notify and notify_silence is not None:
        raise InputError("--notify-silence is for ntfy; add --notify URL")
    return RemoteSettings(
        web=PageSettings(web or "", web_cert or "", web_key or ""),
        notify=PushSettings(tuple(notify or ()), SILENCE_MIN if notify_silence is None else notify_silence),
        mqtt=BrokerSettings(mqtt or ""),
    )


@contextmanager
def reaching_out(outputs: "RemoteOutputs", asked: "RemoteSettings", *, new_token: bool) -> Iterator[None]:
    """Run these outputs around a session. An error that ends the run makes its stop no clean one."""
    from monitor.outputs.remote import TITLES

    clean = False
    try:
        for way in TITLES:
            outputs.change(way, getattr(asked, way))
        if outputs.page:
            print_link(outputs.page, new_token=new_token)
        yield
        clean = True
    finally:
        outputs.close(clean=clean)


def print_link(page: "PageServer", *, new_token: bool) -> None:
    """Not through the log, which must never hold the token."""
    if new_token:
        page.token.renew()
    print(page.link, file=sys.stderr, flush=True)
    if page.warning:
        print(page.warning, file=sys.stderr, flush=True)
