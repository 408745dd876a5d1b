"""Linear algebra on small matrices, for compiled code that may not allocate."""

import math

from ibmlake.numerics.ode.system import Floats


def factorise(matrix: Floats, pivots: Floats) -> None:
    """Overwrite `matrix` with its LU factors; the diagonal holds the pivots' reciprocals."""
    size = len(matrix)
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            if abs(matrix[i, k]) > abs(matrix[best, k]):
                best = i
        pivots[k] = best
        if best != k:
            for j in range(size):
                matrix[k, j], matrix[best, j] = matrix[best, j], matrix[k, j]
        matrix[k, k] = 1 / matrix[k, k]
        for i in range(k + 1, size):
            if matrix[i, k] != 0:
                factor = matrix[i, k] * matrix[k, k]
                matrix[i, k] = factor
                for j in range(k + 1, size):
                    matrix[i, j] -= factor * matrix[k, j]


def solve(factors: Floats, pivots: Floats, vector: Floats) -> None:
    """Overwrite `vector` with the solution of matrix @ x = vector."""
    size = len(vector)
    for i in range(size):
        other = int(pivots[i])
        total = vector[other]
        vector[other] = vector[i]
        for j in range(i):
            total -= factors[i, j] * vector[j]
        vector[i] = total
    for i in range(size - 1, -1, -1):
        total = vector[i]
        for j in range(size - 1, i, -1):
            total -= factors[i, j] * vector[j]
        vector[i] = total * factors[i, i]


def spectral_radius(matrix: Floats, vector: Floats, spare: Floats) -> float:
    """Roughly the largest modulus of an eigenvalue, by power iteration."""
    for i in range(len(vector)):
        vector[i] = 1 / (1.5 + i)
    _stretch(matrix, vector, spare)
    _stretch(matrix, vector, spare)
    return math.sqrt(_stretch(matrix, vector, spare) * _stretch(matrix, vector, spare))


def unstable_rate(
    matrix: Floats, radius: float, horizon: float, power: Floats, spare: Floats
) -> float:
    """Roughly the modulus of the eigenvalue whose mode grows most, or 0 if none grows much.

    exp(matrix * t) is squared from a tiny t until it is huge or t reaches `horizon`.
    """
    size = len(matrix)
    time = 2e-4 / radius
    for i in range(size):
        for j in range(size):
            power[i, j] = (i == j) + time * matrix[i, j]
    while time < horizon:
        time *= 2
        largest, column = 0.0, 0
        _multiply(power, power, spare)
        power, spare = spare, power
        for i in range(size):
            for j in range(size):
                if abs(power[i, j]) > largest:
                    largest, column = abs(power[i, j]), j
        if largest < 1e-3:
            break
        if largest > 1e8:
            for i in range(size):
                spare[0, i] = power[i, column]
            return _stretch(matrix, spare[0], power[0])
    return 0.0


def _multiply(left: Floats, right: Floats, out: Floats) -> None:
    size = len(out)
    for i in range(size):
        for j in range(size):
            total = 0.0
            for k in range(size):
                total += left[i, k] * right[k, j]
            out[i, j] = total


def _stretch(matrix: Floats, vector: Floats, spare: Floats) -> float:
    """Multiply `vector` by `matrix` twice, and return the mean factor by which it grew."""
    before = _length(vector)
    if before == 0:
        return 0.0
    for _ in range(2):
        for i in range(len(vector)):
            total = 0.0
            for j in range(len(vector)):
                total += matrix[i, j] * vector[j]
            spare[i] = total
        vector, spare = spare, vector
    return math.sqrt(_length(vector) / before)


def _length(vector: Floats) -> float:
    total = 0.0
    for i in range(len(vector)):
        total += abs(vector[i])
    return total
