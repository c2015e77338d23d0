"""The analyses of a project: which are of seepage, their units, their times and what they start from."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fem_seepage.case.foreign.geostudio.elements import Element, Unreadable, tidy
from fem_seepage.errors import CaseError

_SYSTEMS = {"Metric": ("m", 9.807, 1.0), "Imperial": ("ft", 62.43, 20.885)}
"""The unit of length; then the weight of water and a kPa, in the system's own units. Times are always in seconds."""
_TIMES = {"min": ("min", 60.0), "h": ("h", 3600.0), "d": ("d", 86400.0), "w": ("d", 86400.0), "mo": ("d", 86400.0)}
_TIMES["y"] = _TIMES["d"]
"""By the start of the name of the unit that the project shows. Months and years have no one length."""
_OF_THE_SOLVER = ("ConvergenceCriteria", "IterationControls", "UnderRelaxationCriteria", "ExcludeInitDeformation")
_FIRST_VERSION = 9
"""Of the format. Before it a project's numbers were in any units that its author chose."""


@dataclass(frozen=True)
class Units:
    length: str
    time: str
    seconds: float
    """In the case's unit of time."""
    water: float
    """The unit weight of water, by which a pressure becomes a head."""
    kpa: float
    """As a head."""


@dataclass(frozen=True)
class Analysis:
    """`notes` and `left_out` gather what the user is to be told of it."""

    model: Element
    element: Element
    notes: list[str]
    left_out: list[str]

    @property
    def name(self) -> str:
        return self.element.text("Name") or f"Analysis {self.element.text('ID')}"

    @property
    def subject(self) -> str:
        return f"the analysis '{self.name}'"

    @property
    def is_seepage(self) -> bool:
        kind = self.element.text("Kind").upper()
        return kind.startswith("SEEP") or self.element.child("ComputedPhysics").flag("WaterTransfer")

    def part(self, path: str) -> Element:
        """Its own among the project's entries at a path."""
        own = (each for each in self.model.all(path) if each.text("AnalysisID") == self.element.text("ID"))
        return next(own, self.model.child("None")).named(self.subject)

    @cached_property
    def water(self) -> Element:
        return self.part("WaterItems/WaterItem").child("Entry")

    def check(self) -> None:
        """Refuse all but the flow of liquid water."""
        element = self.element.named(self.subject)
        physics, options = element.child("ComputedPhysics"), element.child("PhysicsOptions")
        for key in (key for key in physics.keys if physics.flag(key) and key != "WaterTransfer"):
            if key != "SoluteTransfer":
                raise Unreadable(f"{self.subject} solves {key} together with the water, which has no counterpart here")
            self.left_out.append(f"The solutes of '{self.name}', which move no water")
        if not re.match("(?i)SEEP|CTRAN|$", element.text("Kind")):
            raise Unreadable(f"{self.subject} is of {element.text('Kind')}, which has no counterpart here")
        for key in (key for key in options.keys if options.text(key) != "false"):
            raise options.unknown(key)
        named = ("ID", "Name", "Description", "Kind", "Method", "ParentID", "GeometryId", "TimeIncrements")
        element.only([*named, "ComputedPhysics", "PhysicsOptions", *_OF_THE_SOLVER])
        if element.text("Method") not in ("SteadyState", "Transient"):
            raise element.unknown("Method")
        self.water.only(["UnitWaterWeight", "WaterBulkMod", "InitialInputInfo", "InitialWaterTables"])

    @cached_property
    def units(self) -> Units:
        version = re.match(r"\d{1,4}", self.model.text("Version"))
        system = self.model.child("Coordinates/EngCoords").text("UnitSystem")
        if (version and int(version[0]) < _FIRST_VERSION) or not system:
            raise Unreadable(
                f"its format, version {self.model.text('Version') or 'unknown'}, does not state its units in a way "
                "that can be read. Open it in a recent GeoStudio and save it again"
            )
        if system not in _SYSTEMS:
            raise self.model.child("Coordinates/EngCoords").unknown("UnitSystem")
        (length, usual, kpa), weight = _SYSTEMS[system], self.water.number("UnitWaterWeight")
        if not 0.5 < weight / usual < 2:
            raise Unreadable(f"its water weighs {weight:g}, where {system} units would have about {usual:g}")
        sets = self.model.child("View/VisibleUnitSets")
        own = (each.child("Units") for each in sets.all("*/*") if each.text("UnitKind") == "Time")
        shown = next((each.text("Time") for each in (*own, sets.child("VisibleBaseUnits")) if each.text("Time")), "")
        time, seconds = next((unit for key, unit in _TIMES.items() if shown.lower().startswith(key)), ("s", 1.0))
        return Units(length, time, seconds, weight, kpa / weight)

    @property
    def transient(self) -> bool:
        return self.element.text("Method") == "Transient"

    @property
    def _increments(self) -> Element:
        return self.element.child("TimeIncrements").named(self.subject)

    @property
    def start(self) -> float:
        """In seconds on the project's clock, which runs on from one analysis to the next."""
        return self._increments.number("Start", 0)

    @property
    def duration(self) -> float:
        """In seconds."""
        if (seconds := self._increments.number("Duration", None if self.transient else 0)) <= 0 and self.transient:
            raise Unreadable(f"{self.subject} is transient, and its Duration is {seconds:g}")
        return seconds

    @property
    def saved_steps(self) -> dict[int, float]:
        """By the step's number from 1: its time from the analysis's start, in the case's unit."""
        steps = enumerate(self._increments.all("TimeSteps/TimeStep"), start=1)
        times = {number: step.number("ElapsedTime") - self.start for number, step in steps if step.flag("Save")}
        if any(not 0 < time <= self.duration * (1 + 1e-6) for time in times.values()):
            raise Unreadable(f"{self.subject} has time steps outside its Start and Duration")
        return {number: tidy(min(time, self.duration) / self.units.seconds) for number, time in times.items()}

    @property
    def parent(self) -> "Analysis | None":
        """The analysis from whose end it starts."""
        source = self.water.child("InitialInputInfo")
        if not self.transient or source.text("Option") != "Parent":
            return None
        source.only(["Option", "Path"])
        if (path := source.child("Path").text("path")) and not path.endswith(";(last)"):
            raise Unreadable(f"{self.subject} starts from {path}, and not from its parent's last step")
        element = self.model.by_id("Analyses/Analysis", self.element.text("ParentID"), "the analysis")
        parent = Analysis(self.model, element, self.notes, self.left_out)
        if not parent.is_seepage:
            raise Unreadable(f"{self.subject} starts from '{parent.name}', a {element.text('Kind')} analysis")
        return parent

    def period(self) -> dict[str, Any]:
        """Its `[time]` table."""
        outputs = sorted(set(self.saved_steps.values()))
        initial = {"parent": self.parent.name} if self.parent else {"water_table": self._water_table()}
        return {"end": tidy(self.duration / self.units.seconds), "outputs": outputs or None, "initial": initial}

    def _water_table(self) -> float | list[list[float]]:
        source, tables = self.water.child("InitialInputInfo"), self.water.all("InitialWaterTables/*")
        if source.text("Option") not in ("", "None", "InitialWaterTable"):
            raise source.named(f"the initial state of {self.subject}").unknown("Option")
        if source.text("Option") != "InitialWaterTable" or len(tables) != 1 or not len(tables[0].points()):
            raise Unreadable(f"{self.subject} has no initial state. Give it a parent, or one initial water table")
        source.only(["Option", "Path"])
        tables[0].only(["ID", "Points"])
        points = tables[0].points()
        points = points[np.argsort(points[:, 0], kind="stable")]
        return list(points.tolist()) if np.ptp(points[:, 1]) else float(points[0, 1])


def analyses_of(model: Element) -> list[Analysis]:
    notes, left_out = list[str](), list[str]()
    return [Analysis(model, each, notes, left_out) for each in model.all("Analyses/Analysis")]


def choose(analyses: list[Analysis], name: str | None) -> Analysis:
    """By its name, or by a part of it that no other has. By default the first that is of seepage."""
    seepage = [each for each in analyses if each.is_seepage]
    if not seepage:
        kinds = ", ".join(f"'{each.name}' is of {each.element.text('Kind')}" for each in analyses)
        raise Unreadable("it has no SEEP/W analysis" + f": {kinds}" * bool(kinds))
    if name is None:
        return seepage[0]
    wanted, choices = name.strip().casefold(), ", ".join(f"'{each.name}'" for each in seepage)
    found = (
        [each for each in analyses if each.name == name]
        or [each for each in analyses if each.name.casefold() == wanted]
        or [each for each in seepage if re.match(rf"{re.escape(wanted)}\b", each.name.casefold())]
        or [each for each in seepage if wanted in each.name.casefold()]
    )
    if len(found) == 1 and found[0].is_seepage:
        return found[0]
    why = "several have that in their names" if found else "there is no such analysis"
    why = f"it is of {found[0].element.text('Kind')}, and not of seepage" if len(found) == 1 else why
    raise CaseError(f"--analysis {name}: {why}. Choose from: {choices}.")


def with_parents(analysis: Analysis) -> list[Analysis]:
    """It, and then each one before it."""
    chain = [analysis]
    while parent := chain[-1].parent:
        if parent.name in (each.name for each in chain):
            raise Unreadable(f"{parent.subject} starts from itself, or shares its name with another")
        chain.append(parent)
    return chain
