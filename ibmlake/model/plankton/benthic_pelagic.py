"""A pelagic, a benthic and a detrital food chain, linked by light, phosphorus and fish.

Numbers in brackets are those of the thesis's equations.
"""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from ibmlake.model.parameter import Parameter
from ibmlake.model.plankton.interface import Output, PlanktonModel, State

ABSENT = {
    "X1": ("Z", "G", "Cp", "Cb", "Pp", "Pb"),
    "X2": ("Cp", "Cb", "Pp", "Pb"),
    "X3": ("Pp", "Pb"),
    "X4": (),
    "X5": ("Pp", "Pb"),
    "X6": (),
    "X7": ("Pp", "Pb", "V"),
    "X8": ("V",),
}
FIRST_STAGED = list(ABSENT).index("X5")
PRESETS = {"printed": {}, "fitted": {"v": 0.05, "R_sed": 0.05, "l_D": 0.01}}
STARTS = {"pelagic": {}, "benthic": {"initial.Cp": 0.001, "initial.Cb": 10.0}}


def optical_depths(state: Any, p: Any) -> tuple[float, float]:
    """How much the water column and the layer of benthic algae each dim the light."""
    A, B = state[0], state[4]
    K_bg = p.k_DOM * p.tDOM
    return (p.k_A * A + K_bg) * p.z_max, (p.k_B * B + K_bg) * p.z_bent


def light_below_water(state: Any, p: Any) -> float:
    """I_zmax [17], in umol/m2/s."""
    x_A, _ = optical_depths(state, p)
    light: float = p.I_0 * math.exp(-x_A)
    return light


def light_at_sediment(state: Any, p: Any) -> float:
    """I_zsed [18], in umol/m2/s."""
    _, x_B = optical_depths(state, p)
    return light_below_water(state, p) * math.exp(-x_B)


def light_limitation(light: float, H: float, x: float) -> float:
    """The mean of I/(I + H) through a layer of optical depth x, with `light` at its top."""
    if x == 0:
        return light / (light + H)
    absorbed = -light * math.expm1(-x)
    return math.log1p(absorbed / (H + (light - absorbed))) / x


def intake(prey: float, a: float, h: float) -> float:
    """A type III functional response, per unit of consumer and day."""
    encounters = a * prey * prey
    return encounters / (1 + h * encounters)


def maturation(mu_j: float, m_j: float, q: float) -> float:
    """The rate gamma [21] at which juveniles become adults, in a form that survives mu_j = m_j."""
    if mu_j <= 0:
        return 0.0
    log_q = math.log(q)
    u = (1 - m_j / mu_j) * log_q
    if u > 700:
        return 0.0
    return -mu_j / log_q * (u / math.expm1(u) if u != 0 else 1.0)


def rates(state: Any, p: Any) -> tuple[float, ...]:
    """The rates of change per day, each in its state's own unit."""
    A, Z, Cp, Pp, B, G, Cb, Pb, D, V, R_pel, R_bent = state

    # Algal growth [15, 16]
    x_A, x_B = optical_depths(state, p)
    I_zmax = light_below_water(state, p)
    g_A = p.p_A * R_pel / (R_pel + p.M_A) * light_limitation(p.I_0, p.H_A, x_A)
    g_B = p.p_B * R_bent / (R_bent + p.M_B) * light_limitation(I_zmax, p.H_B, x_B)

    # Feeding. Benthic carnivores share their time between two prey.
    f_AZ = intake(A, p.a_AZ, p.h_AZ)
    f_BG = intake(B, p.a_BG, p.h_BG)
    f_ZC = intake(Z, p.a_ZC, p.h_ZC)
    f_DV = intake(D, p.a_DV, p.h_DV)
    f_CpP = intake(Cp, p.a_CpP, p.h_CpP)
    f_CbP = intake(Cb, p.a_CbP, p.h_CbP)
    S = 1 + p.a_GC * p.h_GC * G * G + p.a_VC * p.h_VC * V * V
    f_GC = p.a_GC * G * G / S
    f_VC = p.a_VC * V * V / S

    # Algae and grazers [1-4]
    w = p.D_surf / p.z_max
    dA = (g_A - p.l_A - p.v / p.z_max - w) * A - f_AZ * Z
    dZ = (min(p.e_AZ, p.c_A / p.c_Z) * f_AZ - p.l_Z - w) * Z - f_ZC * Cp * p.z_pel / p.z_max
    dB = (g_B - p.l_B) * B - f_BG * G / p.z_bent
    dG = (min(p.e_BG, p.c_B / p.c_G) * f_BG - p.l_G) * G - f_GC * Cb

    # Carnivores: two species [5, 7], or the juveniles and adults of one [6, 8, 19, 20]
    pelagic_gain = p.e_ZC * f_ZC
    benthic_gain = p.e_GC * f_GC + p.e_VC * f_VC
    if p.structure < FIRST_STAGED:
        dCp = (pelagic_gain - p.l_Cp) * Cp - f_CpP * Pp
        dCb = (benthic_gain - p.l_Cb) * Cb - f_CbP * Pb
    else:
        mu_j, mu_a = pelagic_gain - p.F, benthic_gain - p.F
        gamma = maturation(mu_j, p.m_j, p.q)
        dCp = max(mu_a, 0.0) * Cb / p.z_pel + (mu_j - gamma - p.m_j) * Cp - f_CpP * Pp
        dCb = gamma * Cp * p.z_pel + (min(mu_a, 0.0) - p.m_a) * Cb - f_CbP * Pb

    # Piscivores [9, 10]
    dPp = (p.e_CpP * f_CpP - p.l_Pp) * Pp
    dPb = (p.e_CbP * f_CbP - p.l_Pb) * Pb

    # Phosphorus [11, 12]
    inflow = p.R_surf + p.a_01 * p.c_DOM * p.tDOM
    upward = p.D_pel * (R_bent - R_pel)
    dR_pel = upward / p.z_max + w * (inflow - R_pel) + p.c_A * (p.l_A - g_A) * A
    dR_bent = (p.D_bent * (p.R_sed - R_bent) - upward) / p.z_bent
    dR_bent += p.c_B * (p.f_B * p.l_B - g_B) * B

    # Detritus and detritivores [13, 14]
    from_algae = p.v * A + (1 - p.f_B) * p.l_B * B * p.z_bent
    pelagic_losses = p.l_Z * Z * p.z_max + (p.l_Cp * Cp + p.l_Pp * Pp) * p.z_pel
    benthic_losses = p.l_G * G + p.l_Cb * Cb + p.l_Pb * Pb + p.l_V * V
    from_animals = (1 - p.f_r) * (pelagic_losses + benthic_losses)
    dD = from_algae + from_animals - f_DV * V - p.l_D * D - p.b * D * D
    dV = (p.e_DV * f_DV - p.l_V) * V - f_VC * Cb

    return dA, dZ, dCp, dPp, dB, dG, dCb, dPb, dD, dV, dR_pel, dR_bent


def defaults(values: Mapping[str, Any]) -> dict[str, float]:
    """What the chosen preset, start and structure change. Absent populations begin at zero."""
    absent = {f"initial.{name}": 0.0 for name in ABSENT[values["structure"]]}
    return {**PRESETS[values["preset"]], **STARTS[values["start"]], **absent}


published = partial(Parameter, source="food-web thesis")
depth = partial(published, unit="m", above=0)
speed = partial(published, unit="m/d")
rate = partial(published, unit="1/d")
share = partial(published, at_most=1)
quota = partial(published, unit="g P/g C")
attenuation = partial(published, unit="m2/g C")
phosphorus = partial(published, unit="g P/m3")
light = partial(published, unit="umol/m2/s")
PER_VOLUME, PER_AREA = "m6/(g C)2/d", "m4/(g C)2/d"


def link(name: str, a: float, h: float, e: float, unit: str, who: str) -> tuple[Parameter, ...]:
    """The three parameters of one feeding link."""
    return (
        published(f"a_{name}", a, meaning=f"clearance of {who}", unit=unit),
        published(f"h_{name}", h, meaning=f"handling time of {who}", unit="d"),
        share(f"e_{name}", e, meaning=f"conversion efficiency of {who}"),
    )


MODEL = PlanktonModel(
    name="benthic-pelagic",
    source="A thesis (2019 or later; author and title not identified) that extends Jaeger & Diehl "
    "2014, Ecol. Monogr. 84, and Vasconcelos et al. 2019, Glob. Change Biol. 25:504-521. "
    "Its stage structure follows Schellekens et al. 2010",
    states=(
        State("A", 0.5, meaning="pelagic algae", unit="g C/m3"),
        State("Z", 0.1, meaning="pelagic grazers", unit="g C/m3"),
        State("Cp", 10.0, meaning="pelagic (or juvenile) carnivores", unit="g C/m3", closed=False),
        State("Pp", 0.01, meaning="pelagic piscivores", unit="g C/m3"),
        State("B", 50.0, meaning="benthic algae", unit="g C/m3"),
        State("G", 0.1, meaning="benthic grazers", unit="g C/m2"),
        State("Cb", 0.001, meaning="benthic (or adult) carnivores", unit="g C/m2", closed=False),
        State("Pb", 0.01, meaning="benthic piscivores", unit="g C/m2"),
        State("D", 0.1, meaning="detritus", unit="g C/m2", closed=False),
        State("V", 0.1, meaning="detritivores", unit="g C/m2"),
        State("R_pel", 0.01, meaning="phosphorus in the water", unit="g P/m3", closed=False),
        State("R_bent", 0.01, meaning="benthic phosphorus", unit="g P/m3", closed=False),
    ),
    parameters=(
        phosphorus("R_surf", 0.02, meaning="phosphorus in the inflow", span=(0.001, 1)),
        published(
            "tDOM",
            10.0,
            meaning="terrestrial dissolved organic matter",
            unit="g C/m3",
            span=(0.02, 40),
        ),
        published(
            "structure",
            "X4",
            meaning="which populations are present; X1 is algae and detritivores. X2 adds grazers, "
            "X3 adds carnivores, and X4 adds piscivores. X5 and X6 are X3 and X4 with one "
            "carnivore that is pelagic when young. X7 and X8 are X5 and X6 without detritivores",
            choices=tuple(ABSENT),
            constant=True,
        ),
        Parameter(
            "preset",
            "printed",
            meaning="the set of parameters; 'printed' is the published table, and in 'fitted' we "
            "have fitted three parameters (v, R_sed and l_D)",
            choices=tuple(PRESETS),
            constant=True,
        ),
        Parameter(
            "start",
            "pelagic",
            meaning="which carnivores are abundant at the start",
            choices=tuple(STARTS),
            constant=True,
        ),
        depth("z_max", 2.0, meaning="depth of the water column"),
        depth("z_pel", 1.7, meaning="depth of the pelagic fish zone"),
        depth("z_bent", 0.01, meaning="thickness of the layer of benthic algae"),
        speed("D_surf", 0.01, meaning="exchange with the inflow"),
        speed("D_pel", 0.05, meaning="exchange between the benthic layer and the water"),
        speed("D_bent", 0.05, meaning="exchange between the sediment and the benthic layer"),
        speed("v", 0.01, meaning="sinking of pelagic algae"),
        phosphorus("R_sed", 0.01, meaning="phosphorus in the sediment"),
        light("I_0", 300.0, meaning="light at the surface"),
        light("H_A", 100.0, meaning="light half-saturation of pelagic algae", above=0),
        light("H_B", 60.0, meaning="light half-saturation of benthic algae", above=0),
        attenuation("k_A", 0.3, meaning="light attenuation by pelagic algae"),
        attenuation("k_B", 0.5, meaning="light attenuation by benthic algae"),
        attenuation("k_DOM", 0.2, meaning="light attenuation by dissolved organic matter"),
        rate("p_A", 1.5, meaning="maximum growth of pelagic algae"),
        rate("p_B", 1.5, meaning="maximum growth of benthic algae"),
        phosphorus("M_A", 0.003, meaning="phosphorus half-saturation of pelagic algae", above=0),
        phosphorus("M_B", 0.005, meaning="phosphorus half-saturation of benthic algae", above=0),
        quota("c_A", 0.015, meaning="phosphorus quota of pelagic algae"),
        quota("c_B", 0.025, meaning="phosphorus quota of benthic algae"),
        quota("c_Z", 0.03, meaning="phosphorus quota of pelagic grazers", above=0),
        quota("c_G", 0.009, meaning="phosphorus quota of benthic grazers", above=0),
        quota("c_DOM", 0.00176, meaning="phosphorus quota of dissolved organic matter"),
        rate("l_A", 0.1, meaning="losses of pelagic algae"),
        rate("l_B", 0.1, meaning="losses of benthic algae"),
        rate("l_Z", 0.09, meaning="losses of pelagic grazers"),
        rate("l_G", 0.03, meaning="losses of benthic grazers"),
        rate("l_V", 0.03, meaning="losses of detritivores"),
        rate("l_Cp", 0.01, meaning="losses of pelagic carnivores"),
        rate("l_Cb", 0.01, meaning="losses of benthic carnivores"),
        rate("l_Pp", 0.005, meaning="losses of pelagic piscivores"),
        rate("l_Pb", 0.005, meaning="losses of benthic piscivores"),
        rate("l_D", 0.1, meaning="bacterial decay of detritus"),
        published("b", 0.01, meaning="burial of detritus", unit="m2/g C/d"),
        rate("F", 0.005, meaning="metabolism of staged carnivores"),
        rate("m_j", 0.005, meaning="mortality of juvenile carnivores"),
        rate("m_a", 0.005, meaning="mortality of adult carnivores"),
        published("q", 0.1, meaning="mass of a newborn over that of an adult", above=0, below=1),
        share("a_01", 1.0, meaning="usable share of the phosphorus in dissolved organic matter"),
        share("f_B", 0.3, meaning="recycled share of the losses of benthic algae"),
        share("f_r", 0.5, meaning="respired share of the consumers' losses"),
        *link("AZ", 20.0, 1.25, 0.6, PER_VOLUME, "pelagic grazers eating algae"),
        *link("BG", 0.0005, 3.8, 0.5, PER_VOLUME, "benthic grazers eating algae"),
        *link("ZC", 6.0, 12.0, 0.6, PER_VOLUME, "pelagic carnivores eating grazers"),
        *link("CpP", 3.0, 10.0, 0.5, PER_VOLUME, "pelagic piscivores eating carnivores"),
        *link("GC", 0.8, 12.0, 0.6, PER_AREA, "benthic carnivores eating grazers"),
        *link("VC", 0.8, 12.0, 0.6, PER_AREA, "benthic carnivores eating detritivores"),
        *link("CbP", 0.4, 10.0, 0.5, PER_AREA, "benthic piscivores eating carnivores"),
        *link("DV", 5.0, 3.8, 0.5, PER_AREA, "detritivores eating detritus"),
    ),
    rates=rates,
    defaults=defaults,
    outputs=(
        Output("I_zmax", light_below_water, meaning="light below the water", unit="umol/m2/s"),
        Output("I_zsed", light_at_sediment, meaning="light at the sediment", unit="umol/m2/s"),
    ),
    algae=("A",),
    nutrients=("R_surf",),
    refuges=("a_ZC",),
    assumptions=(
        "The published table (preset 'printed') does not reproduce most of the published numbers. "
        "Preset 'fitted' (v = 0.05, R_sed = 0.05, l_D = 0.01) is our calibration to those numbers: "
        "it is not published, and its agreement is no validation.",
        "No starts are published; ours differ in which carnivore begins at 10 and which at 0.001.",
        "The table gives the range 0.001 to 1 to R_sed and 0.01 to R_surf. The methods and figures "
        "vary R_surf over that range, so the two are swapped.",
        "q is newborn over adult mass, as in the text; the table defines the inverse.",
        "Benthic algae are per m3 of their layer, as the equations demand; the table says per m2.",
        "Births and maturation of staged carnivores are converted between per m3 and per m2 by "
        "z_pel, which the published equations leave out.",
        "Staged webs keep l_Cp and l_Cb in the detritus equation. Unassimilated food is lost.",
        "Burial is quadratic in detritus, as the unit of b shows.",
        "Maturation depends on background mortality alone, and is zero unless juveniles grow.",
        "Consumers and detritus return no phosphorus, so total phosphorus is not conserved.",
    ),
)
