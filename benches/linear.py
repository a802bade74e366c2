"""Linear systems of many FMUs, each also as one matrix that gives its exact answer."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import DyMat
import numpy as np
from scipy import sparse
from scipy.linalg import expm


@dataclass(frozen=True)
class Part:
    """A built-in model. `inputs` maps each wired input to its source."""

    model: str
    parameters: dict[str, object]
    inputs: dict[str, str]


@dataclass(frozen=True)
class Linear:
    """`dx/dt = rates · x` from `start`. `outputs` maps each recorded variable to its state."""

    name: str
    parts: dict[str, Part]
    rates: sparse.csc_matrix
    start: np.ndarray
    outputs: dict[str, int]
    stop: float
    interval: float

    @cached_property
    def times(self) -> np.ndarray:
        return np.linspace(0, self.stop, round(self.stop / self.interval) + 1)

    @cached_property
    def exact(self) -> np.ndarray:
        transition, states = expm(self.rates.toarray() * self.interval), [self.start]
        # Subnormal numbers would make the products a hundred times slower.
        transition[abs(transition) < 1e-100] = 0
        for _ in self.times[1:]:
            states.append(transition @ states[-1])
        return np.array(states)[:, list(self.outputs.values())]

    def error(self, rows: np.ndarray) -> float:
        """The largest, as a share of its signal's range."""
        return float((abs(rows - self.exact) / np.ptp(self.exact, axis=0)).max())

    def read(self, result: Path) -> np.ndarray:
        """The rows of a `.mat` file that fmuloop wrote."""
        columns = DyMat.DyMatFile(str(result))
        return np.column_stack([columns.data(name) for name in self.outputs])

    def write(self, folder: Path) -> Path:
        lines = ["[experiment]", f"stop = {self.stop}", f"step = {self.interval}"]
        lines.append(f"record = {list(self.outputs)}")
        for name, part in self.parts.items():
            lines += [f"[components.{name}]", f"model = '{part.model}'"]
            lines += [f"parameters.{key} = {value}" for key, value in part.parameters.items()]
            lines += [f"inputs.'{key}' = '{source}'" for key, source in part.inputs.items()]
        path = folder / f"{self.name}.toml"
        path.write_text("\n".join(lines))
        return path


def masses(count: int, stop: float = 300) -> Linear:
    """Unit masses between two walls, joined by springs. The first is let go from 1."""
    spring, friction = 25.0, 0.02
    a = [[0, 1], [-2 * spring, -friction]]
    matrices = {"a": a, "b": [[0, 0], [spring, spring]], "c": [[1, 0]]}
    parts = {}
    for index in range(count):
        sides = {"u[1]": index - 1, "u[2]": index + 1}
        wires = {port: f"m{side}.y[1]" for port, side in sides.items() if 0 <= side < count}
        released = {"initial_state": [int(index == 0), 0]}
        parts[f"m{index}"] = Part("StateSpace", matrices | released, wires)
    neighbours = sparse.eye(count, k=1) + sparse.eye(count, k=-1)
    rates = sparse.kron(sparse.eye(count), a) + sparse.kron(neighbours, [[0, 0], [spring, 0]])
    (rates := sparse.csc_matrix(rates)).eliminate_zeros()
    outputs = {f"m{index}.y[1]": 2 * index for index in range(count)}
    return Linear(f"masses-{count}", parts, rates, np.eye(1, 2 * count)[0], outputs, stop, 0.1)


def lags(count: int) -> Linear:
    """A sine passes lags of 1 s to 0.1 ms in turn. It reaches the thousandth after 222 s."""
    period, constants = 60, 10.0 ** -(np.arange(count) % 5)
    parts = {"sine": Part("Sine", {"period": period}, {})}
    for index, constant in enumerate(constants):
        source = f"lag{index - 1}.y" if index else "sine.y"
        parts[f"lag{index}"] = Part("FirstOrder", {"time_constant": constant}, {"u": source})
    # The first two states are the cosine and the sine.
    turn = 2 * np.pi / period
    diagonals = [np.r_[turn, 1 / constants], np.r_[0, 0, -1 / constants], np.r_[-turn, [0] * count]]
    (rates := sparse.diags(diagonals, [-1, 0, 1], format="csc")).eliminate_zeros()
    outputs = {f"lag{index}.y": index + 2 for index in range(count)}
    return Linear(f"lags-{count}", parts, rates, np.eye(1, count + 2)[0], outputs, 300, 0.1)


def stiff_pair() -> Linear:
    """`tests/fixtures/stiff-pair.toml` about its final values, so that no wire needs a factor."""
    parts = {
        "fast": Part("FirstOrder", {"time_constant": 0.01, "gain": -20, "y": -1}, {"u": "slow.y"}),
        "slow": Part("FirstOrder", {"y": -1}, {"u": "fast.y"}),
    }
    rates = sparse.csc_matrix([[-100.0, -2000], [1, -1]])
    return Linear("stiff-pair", parts, rates, -np.ones(2), {"fast.y": 0, "slow.y": 1}, 10, 0.01)
