"""A whole new measure: the share of its first input that a unit needs, with all else held."""

from dataclasses import dataclass

import numpy as np

from dea_models.envelope._convex import constraints
from dea_models.envelope._programmes import Programme, maximise
from dea_models.frontier._measure import Measure
from dea_models.frontier._model import FrontierModel


@dataclass(frozen=True, kw_only=True)
class FirstInputMeasure(Measure):
    name, label, purpose = "first-input", "First input", "What one input could save"
    sides, scores_beyond = ("input",), False

    def distances(self, reference_set, rows, workers):
        columns, points = (constraints(*each.sides[:2], self.rts) for each in (reference_set, rows))
        directions = np.zeros_like(points)
        directions[:, 0] = points[:, 0]
        answers, n_resolved = maximise(Programme(columns, points, directions, self.rts == "vrs"))
        return 1 / (1 - answers.gains), n_resolved


class FirstInput(FrontierModel):
    _kind = FirstInputMeasure
