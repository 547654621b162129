"""The three baselines, by their keys in reports."""

from collections.abc import Callable
from typing import NamedTuple

from diamond_sim.components.baselines import flexagon, gustavson, outer_product, sigma
from diamond_sim.components.baselines.machine import Machine, MachineChoice
from diamond_sim.components.baselines.patterns import BaselineCost, Patterns


class BaselineDesign(NamedTuple):
    title: str
    model: Callable[[Patterns, Machine], BaselineCost]
    usual_latency: int


DESIGNS = {
    "sigma": BaselineDesign("SIGMA", sigma.model, sigma.USUAL_LATENCY),
    "outer_product": BaselineDesign("Outer product", outer_product.model, flexagon.USUAL_LATENCY),
    "gustavson": BaselineDesign("Gustavson", gustavson.model, flexagon.USUAL_LATENCY),
}


def machines_for(choice: MachineChoice, dimension: int) -> dict[str, Machine]:
    return {key: choice.machine(dimension, design.usual_latency) for key, design in DESIGNS.items()}
