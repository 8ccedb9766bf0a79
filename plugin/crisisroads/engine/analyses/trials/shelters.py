"""The choice of shelters on many states of one network."""

import numpy as np

from ....spec import cures
from ....spec.errors import InputError
from ....spec.text import tr
from ...arrays import Floats, sums
from ...models.clock import Clock
from ...models.shelters.choice import choose_shelters
from ...models.shelters.flows import flow_solver
from ...models.shelters.params import ShelterParams
from ...network.graph import Network
from ..common.study import Study
from ..shelters.inputs import read_inputs
from .trial import Demand, Figures, RepeatedStudy, Trial


class SheltersTrial(Trial):
    """The measure is the flow into the best shelters, or with `hold` into those that were chosen first."""

    sign, inward = -1, True

    def __init__(self, study: Study) -> None:
        if study.options["method"] == "affine" or study.options["failed_links"]:
            raise InputError(
                tr("Failures are tried here. Leave the number of failed links empty, and use no affine method."),
                cure=cures.option("failed_links"),
            )
        inputs = read_inputs(study)
        self.network, self.points, self._study = inputs.network, inputs.evacuees, RepeatedStudy(study)
        self.measure = "people_per_hour" if inputs.problem.horizon_min is None else "people"
        self._held: tuple[int, ...] = ()
        opened, value = self._choose(self.network)
        flow = flow_solver(inputs.problem, Clock(), study.tuning[ShelterParams]).quickest(opened)
        self._load = sums(self.network.arcs.piece, flow.rate, len(self.network.share))
        self._held = opened if study.options["hold"] else ()
        no_choice = self._held or study.options["choose"] == inputs.required.sum()
        self.roots = inputs.problem.shelter[list(opened) if no_choice else slice(None)]
        arcs, count = self.network.arcs, self.network.node_count
        leaving = (sums(arcs.tail, flow.rate, count) - sums(arcs.head, flow.rate, count))[self.points.node]
        leaving = np.maximum(leaving, 0.0) * self.points.usable
        self._people, self._share = self.points.numbers("people"), value * leaving / (leaving.sum() or 1.0)

    def _choose(self, network: Network) -> tuple[tuple[int, ...], float]:
        self._study.network, options = network, self._study.options
        inputs, clock = read_inputs(self._study), Clock.after(options["time_limit"])
        flows = flow_solver(inputs.problem, clock, self._study.tuning[ShelterParams])
        if self._held:
            return self._held, flows.value(self._held)
        required = tuple(np.flatnonzero(inputs.required).tolist())
        choice = choose_shelters(flows, options["choose"], required=required, method=options["method"], clock=clock)
        return choice.opened, choice.value

    def figures(self, network: Network) -> Figures:
        return {self.measure: self._choose(network)[1]}

    def demand(self) -> Demand:
        return self.shared_demand(self._people, {self.measure: self._share})

    def load(self) -> Floats:
        return self._load
