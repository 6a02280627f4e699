"""One source's rules together, judged once for each second of signal."""

from collections.abc import Collection, Mapping
from dataclasses import asdict
from typing import Any

from monitor.engine.alarms.breathing import BreathingRules
from monitor.engine.alarms.catalogue import CATALOGUE, Alarm, stored_alarms
from monitor.engine.alarms.equipment import EquipmentRules
from monitor.engine.alarms.escalation import Escalation
from monitor.engine.alarms.heart import HeartRules
from monitor.engine.alarms.latch import Latch
from monitor.engine.alarms.limits import Breach
from monitor.engine.alarms.observation import Observation
from monitor.engine.alarms.oxygen import OxygenRules
from monitor.engine.measures import MEASURES, Measure
from monitor.settings import Limits

Rules = HeartRules | BreathingRules | OxygenRules | EquipmentRules


class AlarmEngine:
    """Call `update` once for each second of signal."""

    def __init__(self, limits: Limits, *, live: bool = False) -> None:
        self.limits = limits
        self.faults: set[str] = set()
        """Technical alarms that the application raises and ends itself."""
        self._live = live
        self._heart = HeartRules()
        self._rules: tuple[Rules, ...] = (self._heart, BreathingRules(), OxygenRules(), EquipmentRules())
        self._breaches = {limit.name: Breach() for measure in MEASURES for limit in measure.limits}
        self._escalation = Escalation()
        self._latch = Latch()

    @property
    def alarms(self) -> tuple[Alarm, ...]:
        """The alarms to show, most urgent first."""
        return self._latch.alarms

    def update(self, seen: Observation) -> tuple[Alarm, ...]:
        """Judge one second."""
        seen = seen.as_shown()
        self._latch.update(self._causes(seen), seen.time_s)
        self._latch.escalate(name for name, breach in self._breaches.items() if breach.dangerous)
        if self._live and not self.limits.bench:
            self._latch.escalate(self._escalation.overdue(seen, self.alarms, self.limits.escalation_s))
        return self.alarms

    def acknowledge(self, names: Collection[str] | None = None) -> None:
        """Somebody has seen these alarms, or all of them."""
        self._latch.acknowledge(names)

    def state(self) -> dict[str, Any]:
        """All but the limits, as JSON can hold it. Recordings store these names, so they must not change.

        The fields of all the rules are stored side by side, so no two may share a name.
        """
        counters: tuple[Rules | Escalation, ...] = (*self._rules, self._escalation)
        return {
            "alarms": [asdict(alarm) for alarm in self.alarms],
            "faults": sorted(self.faults),
            "counts": {f"_{name}": count for one in counters for name, count in asdict(one).items()},
            "breaches": {name: asdict(breach) for name, breach in self._breaches.items()},
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        """Carry on from a `state`. An unknown name is passed over, and an absent one keeps its value."""
        self._latch = Latch(stored_alarms(state.get("alarms", ())))
        self.faults.update(CATALOGUE.keys() & state.get("faults", ()))
        counters: tuple[Rules | Escalation, ...] = (*self._rules, self._escalation)
        for one in counters:
            _restore_fields(one, state.get("counts", {}), prefix="_")
        for name, breach in self._breaches.items():
            _restore_fields(breach, state.get("breaches", {}).get(name, {}))

    def _causes(self, seen: Observation) -> set[str]:
        """The names of the alarms whose cause holds."""
        active = self._latch.active
        verdicts: dict[str, bool] = {}
        for rules in self._rules:
            verdicts |= rules.judge(seen, self.limits, active)
        verdicts |= self._judge_limits(seen)
        holding = {name for name, holds in verdicts.items() if holds} | self.faults
        if self.limits.bench:
            # As an alarm, the mode reaches every output for as long as it lasts.
            return {name for name in holding if CATALOGUE[name].technical} | {"bench_mode"}
        return holding

    def _judge_limits(self, seen: Observation) -> dict[str, bool]:
        far = self._heart.far_beyond(seen, self.limits)
        for measure in MEASURES:
            for limit in measure.limits:
                breach = self._breaches[limit.name]
                breach.judge(measure, limit, seen, self.limits)
                breach.judge_far(limit.name == far)
            self._end_contradicted(measure, seen)
        return {name: breach.active for name, breach in self._breaches.items()}

    def _end_contradicted(self, measure: Measure, seen: Observation) -> None:
        """A value cannot be both too high and too low. The alarm that it is beyond stands."""
        low = measure.low
        high = measure.high
        value = getattr(seen, measure.column)
        if low and high and value is not None and self._breaches[low].active and self._breaches[high].active:
            self._breaches[low if value > getattr(self.limits, high) else high].end()


def _restore_fields(owner: Rules | Escalation | Breach, stored: Mapping[str, Any], prefix: str = "") -> None:
    for name, value in asdict(owner).items():
        setattr(owner, name, stored.get(prefix + name, value))
