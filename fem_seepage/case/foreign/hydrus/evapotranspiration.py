"""Potential evapotranspiration as HYDRUS-1D computes it, and the canopy's part in it.

Its Penman-Monteith equation is that of FAO's expert consultation of 1990, with the resistances of the crop as it
stands. So it is not the reference rate that `method = "penman-monteith"` gives.
"""

from typing import Any

import numpy as np

from fem_seepage.arrays import Floats
from fem_seepage.case.foreign.hydrus.meteo import NET, POTENTIAL, Meteo

_SUNSHINE, _CLOUDINESS, _TRANSMISSION, _FROM_RADIATION = range(4)
"""What the column SunHours holds, `iSunSh`."""
_BARE_HEIGHT = 0.1
"""In cm: the roughness of the ground with no crop."""
_LEAST_EXTINCTION = 0.1


def cover(leaf_area: Floats, extinction: float) -> Floats:
    """The share of evapotranspiration that goes to the leaves, by Beer's law."""
    return np.asarray(-np.expm1(-max(extinction, _LEAST_EXTINCTION) * np.maximum(leaf_area, 0)))


def leaf_area(meteo: Meteo, metre: float) -> Floats:
    given, height = meteo.columns["LAI"], meteo.columns["CropHeight"] * 100 / metre
    if (kind := meteo.options["iLAI"]) == 1:  # clipped grass
        given = 0.24 * height
    elif kind == 2:  # alfalfa
        given = 1.5 * np.log(np.maximum(height, 1e-30)) + 5.5
    elif kind == 3:  # the share of the ground that is covered
        extinction = max(meteo.options["rExtinct"], _LEAST_EXTINCTION)
        given = np.where(given < 1, -np.log(np.maximum(1 - given, 1e-30)) / extinction, 10)
    return np.where(height > 0, np.maximum(given, 0), 0)


def intercepted(rain: Floats, demand: Floats, capacity: Floats, covered: Floats) -> tuple[Floats, Floats]:
    """The rain that reaches the ground, and the transpiration that wet leaves still need, after Braden (1985).

    Rates are depths in a day, as is the `capacity`. What does not evaporate stays for the next record.
    """
    through, needed, held = rain.copy(), demand.copy(), 0.0
    for at, most in enumerate(capacity.tolist()):
        falling = covered[at] * rain[at]
        caught = min(most * falling / (most + falling), most - held) if most > 0 else 0.0
        through[at], wet = rain[at] - caught, held + caught
        needed[at], held = max(demand[at] - wet, 0), max(wet - demand[at], 0)
    return through, needed


def potential_rate(meteo: Meteo, metre: float, day: float) -> Floats:
    """In mm/d, for each record. NaN where the weather is impossible."""
    options, weather = meteo.options, meteo.columns
    high, low = weather["TMax"], weather["TMin"]
    with np.errstate(all="ignore"):
        if options["lHargr"]:
            return np.asarray(0.0023 * 0.408 * _sun(meteo, day)[0] * ((high + low) / 2 + 17.8) * np.sqrt(high - low))
        return _penman_monteith(meteo, metre, day)


def _penman_monteith(meteo: Meteo, metre: float, day: float) -> Floats:
    options, weather = meteo.options, meteo.columns
    extremes = np.array([weather["TMax"], weather["TMin"]])
    mean, saturated = extremes.mean(axis=0), 0.6108 * np.exp(17.27 * extremes / (extremes + 237.3))
    vapour = weather["RHMean"] / (1 if options["iRelHum"] else (50 / saturated).sum(axis=0))
    radiation = weather["Rad"] if options["iRadiation"] == NET else _net_radiation(meteo, day, extremes, vapour)

    height, leaves = weather["CropHeight"] * 100 / metre, leaf_area(meteo, metre)
    height = np.where(height > 0, height, _BARE_HEIGHT)
    of_wind = np.log((options["WindHeight"] - 0.667 * height) / (0.123 * height))
    of_heat = np.log((options["TempHeight"] - 0.667 * height) / (0.0123 * height))
    air_conductance = weather["Wind"] / 86.4 * 0.41**2 / (of_wind * of_heat)
    canopy_resistance = np.where(leaves > 0, 200 / leaves, 0)

    latent_heat = 2.501 - 0.002361 * mean
    psychrometric = 0.0016286 * 101.3 * (1 - 0.0065 * options["Altitude"] / 293) ** 5.253 / latent_heat
    slope = (2049 * saturated / (extremes + 237.3) ** 2).sum(axis=0)
    drying = 0.622 * 3.486 * 86400 / 1.01 / (mean + 273) * air_conductance * (saturated.mean(axis=0) - vapour)
    mass = slope * radiation / latent_heat + psychrometric * drying
    mass /= slope + psychrometric * (1 + canopy_resistance * air_conductance)
    return np.asarray(np.maximum(mass, 0) / (1 - 7.37e-6 * (mean - 4) ** 2 + 3.79e-8 * (mean - 4) ** 3))


def _sun(meteo: Meteo, day: float) -> tuple[Floats, Floats]:
    """The radiation above the atmosphere, in MJ/m2/d, and the hours of daylight. Time is the day of the year."""
    minutes, degrees = np.modf(meteo.options["Latitude"])
    # The decimals of a latitude are taken for minutes of arc.
    latitude, season = np.radians(degrees + minutes * 5 / 3), 2 * np.pi / 365 * meteo.columns["t"] / day
    declination = 0.4093 * np.sin(season - 1.39)
    sunset = np.arccos(np.clip(-np.tan(declination) * np.tan(latitude), -1, 1))
    light = sunset * np.sin(declination) * np.sin(latitude) + np.sin(sunset) * np.cos(declination) * np.cos(latitude)
    return 118.08 / np.pi * (1 + 0.033 * np.cos(season)) * light, 24 / np.pi * sunset


def _net_radiation(meteo: Meteo, day: float, extremes: Floats, vapour: Floats) -> Floats:
    options, solar = meteo.options, meteo.columns["Rad"]
    above, daylight = _sun(meteo, day)
    sunny = _sunny_share(options, meteo.columns["SunHours"], daylight)
    clearness = options["LongWaveB"] + options["LongWaveA"] * sunny
    if options["iRadiation"] == POTENTIAL:
        solar = above * (options["ShortWaveA"] + options["ShortWaveB"] * sunny)
    elif options["iSunSh"] == _FROM_RADIATION:
        clear_sky = above * (options["ShortWaveA"] + options["ShortWaveB"])
        clearness = options["CloudA"] * solar / clear_sky + options["CloudB"]
    emissivity = options["LongWaveA1"] + options["LongWaveB1"] * np.sqrt(vapour)
    emitted = 2.45e-9 * ((extremes + 273.16) ** 4).sum(axis=0) * clearness * emissivity
    return np.asarray((1 - meteo.columns["Albedo"]) * solar - emitted)


def _sunny_share(options: dict[str, Any], given: Floats, daylight: Floats) -> Floats:
    if options["iSunSh"] == _CLOUDINESS:
        return np.asarray((given - options["LongWaveB"]) / options["LongWaveA"])
    if options["iSunSh"] == _TRANSMISSION:
        return np.asarray(1 - np.clip(2.33 - 3.33 * given, 1e-4, 1))
    return np.asarray(np.minimum(given / np.maximum(daylight, 1e-9), 1))
