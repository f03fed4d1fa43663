"""A whole new measure: the share of its first input that a unit needs, with all else held."""

import numpy as np

import dea_models as dm


class FirstInputMeasure(dm.Measure):
    name = "first-input"
    label = "First input"
    purpose = "What one input could save"
    orientations = ("input",)
    scores_beyond = False

    def distances(self, reference_set, rows, solver):
        first_input = np.zeros_like(rows.inputs)
        first_input[:, 0] = rows.inputs[:, 0]
        share_saved = solver.largest_step(
            reference_set,
            rows.inputs,
            rows.outputs,
            cut_inputs=first_input,
            raise_outputs=np.zeros_like(rows.outputs),
            rts=self.rts,
        )
        return 1 / (1 - share_saved)


class FirstInput(dm.FrontierModel):
    measure_class = FirstInputMeasure
