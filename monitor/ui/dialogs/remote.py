"""Set up the page, push and MQTT, and test them."""

from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QDialog, QLineEdit, QTabWidget, QWidget

from drivers.errors import InputError
from monitor.outputs.remote import TITLES, WaySettings
from monitor.settings.remote import RemoteSettings
from monitor.ui import theme
from monitor.ui.dialogs.remote_forms import BrokerForm, PageForm, PushForm, WayForm
from monitor.ui.model.controller import Controller
from monitor.ui.widgets.basics import STRETCH, button, column, label, row, tint
from monitor.ui.widgets.qr_code import QrCode

LOCAL_ONLY = "No phone can open this link. Choose another under Open to, and press Apply."


class LinkPanel(QWidget):
    """The page's link, while it is served."""

    def __init__(self, controller: Controller, renew: Callable[[], None]) -> None:
        super().__init__()
        self._controller = controller
        self.code = QrCode()
        self.link = QLineEdit()
        self.link.setReadOnly(True)
        self.warning = label("", theme.DOUBT, wrap=True)
        self.renew = button("New link", renew)
        advice = label("Whoever has the link can watch and acknowledge. A new one ends the old.", wrap=True)
        beside = column(self.link, advice, row(self.renew, STRETCH), self.warning, STRETCH)
        self.setLayout(row(self.code, (beside, 1), gap=12))

    def refresh(self) -> None:
        page = self._controller.remote.page
        self.setVisible(page is not None)
        if page is not None and page.link != self.link.text():
            self.link.setText(page.link)
            self.link.setCursorPosition(0)
            self.code.display(page.link)
        if page is not None:
            self.warning.setText(LOCAL_ONLY if page.local else page.warning)


class WayTab(QWidget):
    """One way's fields, its buttons and how it is doing."""

    def __init__(self, controller: Controller, way: str, form: WayForm) -> None:
        super().__init__()
        self._controller = controller
        self._way = way
        self._busy = False
        self.form = form
        self._applied = self._entered()
        self.state = label(wrap=True)
        self.outcome = label(wrap=True)
        self.apply = button("Turn on", self._apply)
        self.turn_off = button("Turn off", self._turn_off)
        self.test = button("Send a test", self._test)
        self.parts = column(
            label(form.advice, theme.MUTED, wrap=True),
            form,
            row(self.apply, self.turn_off, self.test, STRETCH),
            self.state,
            self.outcome,
            gap=10,
            margins=(12, 12),
        )
        self.setLayout(column(self.parts, STRETCH))

    def refresh(self) -> None:
        remote = self._controller.remote
        on = remote.is_on(self._way)
        problems = remote.problems_of(self._way)
        self.state.setText("\n".join(problems) or ("It is on." if on else "It is off."))
        tint(self.state, theme.DOUBT if problems else theme.TEXT)
        self.apply.setText("Apply" if on else "Turn on")
        self.apply.setEnabled(not self._busy)
        self.turn_off.setEnabled(not self._busy and (on or bool(problems)))
        self.test.setEnabled(not self._busy and on)

    def run(self, work: Callable[[], str | None]) -> None:
        """Do it without holding up the window, and show what it says."""
        self._end("Working…", theme.MUTED)
        self._busy = True
        self._controller.jobs.start(
            work,
            lambda words: self._end(words or "", theme.TEXT),
            lambda error: self._end(error, theme.DOUBT),
        )

    def _end(self, words: str, colour: str) -> None:
        self._busy = False
        self.outcome.setText(words)
        tint(self.outcome, colour)

    def _entered(self) -> WaySettings | None:
        try:
            return self.form.settings()
        except InputError:
            return None

    def _apply(self) -> None:
        try:
            settings = self.form.settings()
        except InputError as error:
            self._end(str(error), theme.DOUBT)
        else:
            self.run(lambda: self._change(settings))

    def _change(self, settings: WaySettings) -> None:
        self._controller.change_remote(self._way, settings)
        self._applied = settings

    def _turn_off(self) -> None:
        self.run(lambda: self._change(getattr(RemoteSettings(), self._way)))

    def _test(self) -> None:
        if self._entered() == self._applied:
            self.run(lambda: self._controller.remote.test(self._way))
        else:
            self._end("What you have changed is not in use yet. Press Apply first.", theme.DOUBT)


class RemoteDialog(QDialog):
    """Not modal: the alarms must stay within reach."""

    def __init__(self, controller: Controller, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Alarms in other rooms")
        self._controller = controller
        settings = controller.remote.settings
        forms = {
            "web": PageForm(settings.web),
            "notify": PushForm(settings.notify),
            "mqtt": BrokerForm(settings.mqtt),
        }
        self.tabs = {way: WayTab(controller, way, form) for way, form in forms.items()}
        self.link = LinkPanel(controller, lambda: self.tabs["web"].run(self._renew))
        self.tabs["web"].parts.addWidget(self.link)
        self.pages = QTabWidget()
        self.pages.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        for way, tab in self.tabs.items():
            self.pages.addTab(tab, TITLES[way])
        self.setLayout(column(self.pages, row(STRETCH, button("Close", self.accept)), margins=(12, 12)))
        self.resize(660, 600)

    def begin(self) -> None:
        self.refresh()
        self.show()
        self.raise_()

    def refresh(self) -> None:
        self.link.refresh()
        for tab in self.tabs.values():
            tab.refresh()

    def _renew(self) -> str:
        if page := self._controller.remote.page:
            page.token.renew()
        return "The old link no longer works, and pages that use it are alarming."
