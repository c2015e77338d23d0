"""Which figures a run has, with their captions and their files, in the report's order."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from fem_seepage.output import calculation
from fem_seepage.output.wording import at_time
from fem_seepage.post.observations import Pairs
from fem_seepage.post.profiles import profile
from fem_seepage.post.results import Results
from fem_seepage.post.safety.verdicts import is_lifted, lowest
from fem_seepage.post.stored import StoredPairs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from fem_seepage.output.plots.history import History

WORST = "worst"
"""The subfolder for the files of a transient run's worst time."""


class Moment(NamedTuple):
    results: Results
    time: float | None
    """None in steady flow."""

    @property
    def words(self) -> str:
        """For the end of a title."""
        return at_time(self.results.flow.problem.case, self.time)


@dataclass(frozen=True)
class Answer:
    """What a run's files are made from. `at` gives a transient run's results at another time, if they were kept."""

    results: Results
    summary: Mapping[str, Any]
    pairs: Mapping[str, Pairs] = field(default_factory=dict)
    history: "History | None" = None
    at: Callable[[float], Results | None] = lambda time: None
    stored: StoredPairs = field(default_factory=StoredPairs)

    def moment(self, time: float | None = None) -> Moment:
        """At that time if it was kept, and otherwise at the end."""
        results = None if time is None else self.at(time)
        return Moment(results, time) if results else Moment(self.results, self.summary.get("time"))

    @cached_property
    def worst(self) -> Moment:
        """Kept, so that its files and figures share one stream function."""
        return self.moment(self.summary.get("worst", {}).get("time"))


class Drawn(NamedTuple):
    caption: str
    files: list[str]
    figure: "Figure"


def calculations(answer: Answer) -> Iterator[tuple[calculation.Calculation, Callable[[], "Figure"] | None]]:
    """Each at its own worst time, with a function that draws its close view. A negative stress comes first."""
    summary, stress = answer.summary, answer.summary.get("effective_stress")

    def close_view(results: Results, name: str | None, title: str) -> Callable[[], "Figure"]:
        def draw() -> "Figure":
            from fem_seepage.output.plots.safety import check_figure, stress_figure

            return stress_figure(results, title) if name is None else check_figure(results, name, title)

        return draw

    if stress and is_lifted(summary):
        results = answer.moment(stress.get("time")).results
        yield (worked := calculation.of_stress(results.flow, stress)), close_view(results, None, worked.title)
    for name, check in summary.get("safety", {}).items():
        results, time = answer.moment(lowest(check)[2])
        yield (worked := calculation.of_check(results.flow, name, check, time)), close_view(results, name, worked.title)
    if stress and not is_lifted(summary):
        yield calculation.of_stress(None, stress), None


def leading_figures(answer: Answer) -> Iterator[Drawn]:
    """Those that a reader needs before the calculations: the section at its worst, and the factors against time."""
    from fem_seepage.output.plots.safety import factors_figure

    if "worst" in answer.summary or not answer.history:
        yield from _flow_net(answer, answer.worst)
    if answer.history and ("safety" in answer.summary or is_lifted(answer.summary)):
        yield Drawn(
            "Safety through time" + _bands(answer), ["factors.png"], factors_figure(answer.history, answer.summary)
        )


def _bands(answer: Answer) -> str:
    return ", with the estimated errors as bands" * bool(answer.summary.get("errors"))


def _flow_net(answer: Answer, moment: Moment) -> Iterator[Drawn]:
    from fem_seepage.output.plots.flow_net import flow_net_figure

    if not moment.results.flow.problem.section.traits.one_dimensional:
        caption = "The flow at its worst" if "worst" in answer.summary else "The flow at the end"
        figure = flow_net_figure(moment.results, answer.summary, moment.words)
        yield Drawn(caption + moment.words if moment.words else "Flow net", ["flownet.png", "flownet.svg"], figure)


def other_figures(answer: Answer) -> Iterator[Drawn]:
    from fem_seepage.output.plots import pressures
    from fem_seepage.output.plots.drawing import drawing_figure
    from fem_seepage.output.plots.field import field_figure
    from fem_seepage.output.plots.observations import observations_figure
    from fem_seepage.output.plots.stored import stored_figure

    problem, history, worst, end = answer.results.flow.problem, answer.history, answer.worst, answer.moment()
    if problem.case.imported and (beside := stored_figure(answer.results.flow, answer.stored)):
        yield Drawn(f"Beside the results of {problem.case.imported.program}", ["imported.png"], beside)
    if answer.pairs:
        figure = observations_figure(problem.case, answer.pairs, history.column if history else None)
        yield Drawn("Observed and simulated", ["observations.png"], figure)
    if pressures.loaded_structures(problem):
        figure = pressures.loads_figure(worst.results.flow, worst.words)
        yield Drawn(f"Water pressure on the structure{worst.words}", ["loads.png"], figure)
    for folder, moment in [(f"{WORST}/", worst)] * ("worst" in answer.summary) + [("", end)]:
        for name, line in problem.case.profiles.items():
            flow, caption = moment.results.flow, f"Profile: {name}{moment.words}"
            figure = pressures.profile_figure(flow, caption, profile(flow, line))
            yield Drawn(caption, [f"{folder}profiles/{name}.png"], figure)
    yield from _through_time(answer)
    if history and "worst" not in answer.summary:
        yield from _flow_net(answer, end)
    if any(soil.grain_size for soil in problem.case.soil):
        yield Drawn(f"Reynolds number{end.words}", ["reynolds.png"], field_figure(end.results.fields, "reynolds"))
    # `check` writes this picture too, so it is never removed as stale.
    if (contents := problem.section.traits.contents) and contents.faces:
        figure = drawing_figure(contents, problem.case.units.length, problem.section)
        yield Drawn("The geometry as it was read", ["drawing.png"], figure)


def _through_time(answer: Answer) -> Iterator[Drawn]:
    from fem_seepage.output.plots import history as in_time
    from fem_seepage.output.plots import hydrograph
    from fem_seepage.output.plots.column import profiles_figure
    from fem_seepage.output.plots.years import recurrence_figure

    problem, history, summary = answer.results.flow.problem, answer.history, answer.summary
    if len(summary.get("years", ())) > 1:
        yield Drawn("Recurrence", ["years.png"], recurrence_figure(problem.case, summary["years"]))
    if history:
        yield Drawn("Hydrographs" + _bands(answer), ["hydrograph.png"], hydrograph.hydrograph_figure(history))
        if any(len(group) > 1 for group in summary.get("water_budget", {}).values()):
            figure = hydrograph.budget_figure(history, summary["water_budget"])
            yield Drawn("Where the water went", ["water_budget.png"], figure)
    if problem.section.traits.one_dimensional:
        frames = {history.label(i): history.frame(i) for i in history.chosen(8)} if history else {}
        frames = frames or {"at the end" if history else "steady": answer.results.fields}
        yield Drawn("Profiles", ["profiles.png"], profiles_figure(problem, frames))
    elif history and history.chosen(1):
        yield Drawn("Water tables", ["water_tables.png"], in_time.water_tables_figure(history))
        yield Drawn("The section through time", ["through_time.png"], in_time.water_content_figure(history))


def mesh_figure(answer: Answer) -> "Figure":
    from fem_seepage.output.plots.mesh import section_figure

    flow = answer.worst.results.flow
    return section_figure(flow.problem, flow.mesh, solved=flow)
