"""`pulsesift station`: one page for every bed on a broker."""

import logging
import time
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from drivers.errors import InputError
from monitor.cli.remote import WEB_HELP, NewToken, WebCert, WebKey, print_link

if TYPE_CHECKING:
    from monitor.outputs.mqtt.station import Station
    from monitor.outputs.web.server import PageServer

log = logging.getLogger("pulsesift")


def station(
    broker: Annotated[
        str,
        typer.Argument(metavar="mqtt://HOST:PORT", envvar="PULSESIFT_MQTT", help="The beds' broker."),
    ],
    web: Annotated[str, typer.Option(metavar="[HOST:]PORT", help=WEB_HELP)] = "8080",
    web_cert: WebCert = None,
    web_key: WebKey = None,
    new_token: NewToken = False,
) -> None:
    """Serve one page for every bed on an MQTT broker."""
    from monitor.engine.awake import KeepAwake
    from monitor.outputs.mqtt.station import Station
    from monitor.outputs.web.server import PageServer
    from monitor.settings.remote import PageSettings

    beds = Station(broker)
    page = PageServer(beds, PageSettings(web, web_cert or "", web_key or ""))
    awake = KeepAwake()
    beds.connection.open()
    page.start()
    try:
        with suppress(KeyboardInterrupt):
            _await_answer(beds)
            print_link(page, new_token=new_token)
            awake.want(True)
            _tell_problems(beds, page)
    finally:
        awake.want(False)
        page.stop()
        page.join()
        beds.connection.close()


def _await_answer(beds: "Station") -> None:
    """A broker that is down may come up, as after a power cut, but one that refuses us will not relent."""
    from monitor.outputs.worker import LOOK_S

    connection = beds.connection
    while not (connection.connected or connection.problem):
        time.sleep(LOOK_S)
    if connection.refused:
        raise InputError(connection.problem)


def _tell_problems(beds: "Station", page: "PageServer") -> None:
    from monitor.outputs.worker import LOOK_S

    told = ""
    while True:
        problem = beds.connection.problem or page.problem
        if problem != told:
            told = problem
            log.warning("Station: %s", problem or "working again")
        time.sleep(LOOK_S)
