"""A small loop with a closed form, to pack."""

import numpy as np
from support import fmuloop

# y' = gain (demand - y) - y
LOOP = """
experiment = { stop = 2, step = 0.1 }
ports = { demand = "error.r", gain = "p.gain", level = "tank.y", effort = "p.y" }
components.error = { expression = "r - m", inputs = { m = "tank.y" } }
components.p = { model = "Gain", parameters = { gain = 3.0 }, inputs = { u = "error.y" } }
components.tank = { model = "FirstOrder", inputs = { u = "p.y" } }
"""


def level(time, demand=1.0, gain=3.0, start=0.0):
    final = gain * demand / (1 + gain)
    return final + (start - final) * np.exp(-(1 + gain) * time)


def pack(folder, text=LOOP, *flags):
    (folder / "loop.toml").write_text(text)
    fmuloop("export", folder / "loop.toml", *flags, "-o", folder / "loop.fmu")
    return str(folder / "loop.fmu")
