"""The type K thermocouple by NIST's ITS-90 polynomials. Coefficients run from the constant term up."""

import math

MIN_MV = -5.891  # -200 °C
MAX_MV = 54.886  # 1372 °C

# fmt: off
_EMF_BELOW_0_C = (
    0.0, 3.9450128025e-2, 2.3622373598e-5, -3.2858906784e-7, -4.9904828777e-9, -6.7509059173e-11,
    -5.7410327428e-13, -3.1088872894e-15, -1.0451609365e-17, -1.9889266878e-20, -1.6322697486e-23,
)
_EMF_FROM_0_C = (
    -1.7600413686e-2, 3.8921204975e-2, 1.8558770032e-5, -9.9457592874e-8, 3.1840945719e-10,
    -5.6072844889e-13, 5.6075059059e-16, -3.2020720003e-19, 9.7151147152e-23, -1.2104721275e-26,
)
_INVERSE_BELOW_0_C = (
    0.0, 25.173462, -1.1662878, -1.0833638, -0.8977354, -0.37342377, -8.6632643e-2, -1.0450598e-2,
    -5.1920577e-4,
)
_INVERSE_BELOW_500_C = (
    0.0, 25.08355, 7.860106e-2, -0.2503131, 8.31527e-2, -1.228034e-2, 9.804036e-4, -4.41303e-5,
    1.057734e-6, -1.052755e-8,
)
_INVERSE_FROM_500_C = (-131.8058, 48.30222, -1.646031, 5.464731e-2, -9.650715e-4, 8.802193e-6, -3.11081e-8)
# fmt: on


def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    total = 0.0
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total


def emf_mv(junction_c: float) -> float:
    """The voltage against a reference junction at 0 °C."""
    if junction_c < 0:
        return _polynomial(_EMF_BELOW_0_C, junction_c)
    bump_mv = 0.1185976 * math.exp(-1.183432e-4 * (junction_c - 126.9686) ** 2)
    return _polynomial(_EMF_FROM_0_C, junction_c) + bump_mv


def temperature_c(voltage_mv: float) -> float:
    """The inverse of `emf_mv`, within 0.06 K from MIN_MV to MAX_MV."""
    if voltage_mv < 0:
        return _polynomial(_INVERSE_BELOW_0_C, voltage_mv)
    return _polynomial(_INVERSE_BELOW_500_C if voltage_mv < 20.644 else _INVERSE_FROM_500_C, voltage_mv)
