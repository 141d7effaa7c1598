"""Emulators without ports, on a clock that the test winds by hand."""

import numpy as np

from thztomo.simulator import SimulatorSettings
from thztomo.simulator.physics import load_sample
from thztomo.simulator.rig import Clock, Rig


class HandRig(Rig):
    def __init__(self, **settings):
        self.time_s = 0.0
        chosen = SimulatorSettings(**settings)
        super().__init__(chosen, load_sample(chosen), Clock(real_time=lambda: self.time_s))

    def wait(self, seconds=100.0):
        self.time_s += seconds

    def go(self, **values):
        """Home, then reach each angle, offset or height from below."""
        for name, value in values.items():
            axis = self.axes[name]
            axis.home()
            for target in (value - 1, value):
                self.wait()
                axis.move_to(target + axis.mechanics.zero)
            self.wait()

    def true_value(self, name):
        return self.axes[name].true_values(np.array([self.time_s]))[0]


def exchange(emulator, data):
    emulator.receive(data)
    return b"".join(emulator.replies())


def talker(emulator, ending):
    """A function that sends one line and gives the reply without its ending."""

    def say(line):
        reply = exchange(emulator, (line + ending).encode("latin-1")).decode("latin-1")
        return reply.removesuffix("\n").removesuffix("\r")

    return say


def bar_file(directory, n=1.5, alpha_per_cm=0.2, thickness_mm=10):
    """A slab 120 mm wide, which the beam crosses squarely at angle 0."""
    half = thickness_mm / 2
    path = directory / "bar.toml"
    path.write_text(
        f'[[region]]\nname = "bar"\nn = {n}\nalpha_per_cm = {alpha_per_cm}\n'
        f"polygon = [[-60, {-half}], [60, {-half}], [60, {half}], [-60, {half}]]\n"
    )
    return str(path)
