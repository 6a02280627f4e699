"""One source's rules together, judged once for each second of signal."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from monitor.engine.alarms.breathing import BreathingRules
from monitor.engine.alarms.catalogue import CATALOGUE, Alarm
from monitor.engine.alarms.equipment import EquipmentRules
from monitor.engine.alarms.heart import HeartRules
from monitor.engine.alarms.latch import Latch
from monitor.engine.alarms.limits import LIMITS, Breach
from monitor.engine.alarms.observation import Observation
from monitor.settings import Limits

Rules = HeartRules | BreathingRules | EquipmentRules


class AlarmEngine:
    """Call `update` once for each second of signal."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.faults: set[str] = set()
        """Technical alarms that the application raises and ends itself."""
        self._heart = HeartRules()
        self._rules: tuple[Rules, ...] = (self._heart, BreathingRules(), EquipmentRules())
        self._breaches = {limit.name: Breach() for limit in LIMITS}
        self._latch = Latch()

    @property
    def alarms(self) -> tuple[Alarm, ...]:
        """The alarms to show, most urgent first."""
        return self._latch.alarms

    def update(self, seen: Observation) -> tuple[Alarm, ...]:
        """Judge one second."""
        active = self._latch.active
        verdicts: dict[str, bool] = {}
        for rules in self._rules:
            verdicts |= rules.judge(seen, self.limits, active)
        verdicts |= self._judge_limits(seen)
        holding = {name for name, holds in verdicts.items() if holds}
        self._latch.update(holding | self.faults, seen.time_s)
        return self.alarms

    def acknowledge(self) -> None:
        """Drop the latched alarms; those that still hold stay, marked as seen."""
        self._latch.acknowledge()

    def state(self) -> dict[str, Any]:
        """All but the limits, as JSON can hold it. Recordings store these names, so they must not change.

        The fields of all the rules are stored side by side, so no two may share a name.
        """
        return {
            "alarms": [asdict(alarm) for alarm in self.alarms],
            "faults": sorted(self.faults),
            "counts": {f"_{name}": count for rules in self._rules for name, count in asdict(rules).items()},
            "breaches": {name: asdict(breach) for name, breach in self._breaches.items()},
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        """Carry on from a `state`. An unknown name is passed over, and an absent one keeps its value."""
        self._latch = Latch(
            Alarm(stored["name"], stored["since_s"], stored["active"], stored["acknowledged"])
            for stored in state.get("alarms", ())
            if stored["name"] in CATALOGUE
        )
        self.faults.update(CATALOGUE.keys() & state.get("faults", ()))
        for rules in self._rules:
            _restore_fields(rules, state.get("counts", {}), prefix="_")
        for name, breach in self._breaches.items():
            _restore_fields(breach, state.get("breaches", {}).get(name, {}))

    def _judge_limits(self, seen: Observation) -> dict[str, bool]:
        for limit in LIMITS:
            self._breaches[limit.name].update(
                limit.excess(seen, self.limits), limit.delay_s, limit.hysteresis
            )
        if far := self._heart.far_beyond(seen, self.limits):
            self._breaches[far].start()
        return {name: breach.active for name, breach in self._breaches.items()}


def _restore_fields(owner: Rules | Breach, stored: Mapping[str, Any], prefix: str = "") -> None:
    for name, value in asdict(owner).items():
        setattr(owner, name, stored.get(prefix + name, value))
