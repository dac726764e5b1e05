import numpy as np
import pytest

from controller.logic.interface.shapes import rows_of, shapes_of
from model.planning.physics import PUBLISHED, TYPICAL
from model.row import Row, balance
from tests.support.stacks import load_of

LAYERS = "1 layer of 5 logs of 0.2 x 6 m", "1 layer of 2 slabs of 0.3 x 1.2 x 6 m", "1 layer of 1 log of 0.4 x 6 m"


def row_of(text):
    return Row(**shapes_of(load_of(text, 256).ingots), channel_width_m=0.1)


def test_each_layer_cools_as_a_row_of_its_own_and_the_outlet_is_their_mean():
    hot_c, stack = np.linspace(450.0, 520.0, 8), row_of(" then ".join(LAYERS))
    whole = balance(stack, hot_c, 1.0, 20.0)
    alone = [balance(row_of(text), c, 1.0, 20.0) for text, c in zip(LAYERS, np.split(hot_c, [5, 7]), strict=True)]
    assert whole.rates_c_per_h == pytest.approx(np.concatenate([each.rates_c_per_h for each in alone]))
    assert stack.mixed(whole.air_after_c)[0] == pytest.approx(np.mean([each.air_after_c[-1] for each in alone]))


@pytest.mark.parametrize("physics", [PUBLISHED, TYPICAL])
def test_like_layers_are_planned_as_one_of_them_is(physics):
    one, three = (rows_of(load_of(f"{n} layers of 4 logs of 0.2 x 6 m", 12).ingots, 0.1, physics) for n in (1, 3))
    speeds = np.array([[0.2], [2.0]])
    row, stack = one.at(np.full(4, 500.0), speeds, 20.0), three.at(np.full(12, 500.0), speeds, 20.0)
    assert stack.rates_c_per_h == pytest.approx(np.tile(row.rates_c_per_h, 3))
    assert stack.outlet_c == pytest.approx(row.outlet_c)


def test_a_slab_has_its_own_mass_and_surface_and_the_flat_correlation():
    slab = row_of("1 slab of 0.5 x 1.5 x 4 m")
    assert slab.masses_kg == pytest.approx([2700.0 * 3.0])
    assert slab.areas_m2 == pytest.approx([17.5])
    nusselt = 0.032 * (3.0 * 1.5 / 15.11e-6) ** 0.8
    assert slab.convection(1.2046 * 3.0, 20.0) == pytest.approx([nusselt * 0.02587 / 1.5], rel=0.01)
