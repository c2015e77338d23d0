"""Published problems in unsaturated flow, with no solver setting in any."""

from building import box, case, flux, rain, tile, water

LOAM = {"class": "loam"}
PONDED = {"type": "head", "pressure_head": 0}


def held(pressure):
    return {"type": "head", "pressure_head": pressure}


def van_genuchten(theta_r, theta_s, alpha, n, k, **more):
    retention = {"kind": "van-genuchten", "theta_r": theta_r, "theta_s": theta_s, "alpha": alpha, "n": n}
    return {"k": k, "retention": retention, **more}


def richards(geometry, boundary, soil, end=None, initial=None, outputs=(), **more):
    period = {"end": end, "initial": initial, "outputs": list(outputs)} if end else None
    return case("richards", geometry, boundary, soil, time=period, **more)


def celia(width=10, **more):
    """Celia and others (1990), in centimetres and seconds."""
    retention = {
        "kind": "haverkamp",
        "theta_r": 0.075,
        "theta_s": 0.287,
        "a": 1.611e6,
        "beta": 3.96,
        "b": 1.175e6,
        "gamma": 4.74,
    }
    boundary = {"top": held(-20.7), "bottom": held(-61.5)}
    soil = {"k": 0.00944, "retention": retention}
    return richards(
        box(width, 40),
        boundary,
        soil,
        360,
        {"pressure_head": -61.5},
        units={"length": "cm", "time": "s"},
        **more,
    )


def miller(texture, width=1, **more):
    """Miller and others (1998)."""
    soil, depth, end = {
        "sand": (van_genuchten(0.093, 0.301, 5.47, 4.264, 5.04), 10, 0.18),
        "loam": (van_genuchten(0.078, 0.43, 3.6, 1.56, 0.25), 5, 2.25),
    }[texture]
    return richards(box(width, depth), {"top": held(0.1), "bottom": held(0)}, soil, end, {"water_table": 0}, **more)


def strip(**more):
    geometry = box(1, 1) | {"lines": {"top": [[0, 1], [0.25, 1]]}}
    return richards(geometry, {"top": PONDED}, LOAM, 0.25, {"pressure_head": -2}, **more)


def forsyth(start, **more):
    """Forsyth and others (1995), problem 2."""

    def layer(bottom, top, left=0, right=8):
        return [[left, bottom], [right, bottom], [right, top], [left, top]]

    regions = {"a": layer(6.1, 6.5), "b": layer(5.6, 6.1), "c": layer(0, 5.6), "d": layer(4, 5, 1, 3)}
    values = [
        (0.368, 0.2771, 3.34, 1.982, 7.89),
        (0.351, 0.2806, 3.63, 1.632, 4.69),
        (0.325, 0.2643, 3.45, 1.573, 4.14),
        (0.325, 0.2643, 3.45, 1.573, 41.4),
    ]
    soils = [
        van_genuchten(pores * left, pores, *rest, name=name)
        for name, (pores, left, *rest) in zip(regions, values, strict=True)
    ]
    geometry = {"kind": "polygons", "regions": regions, "lines": {"top": [[0, 6.5], [2.25, 6.5]]}}
    return richards(geometry, {"top": flux(0.02)}, soils, 30, {"pressure_head": start}, **more)


def unsaturated_dam(**more):
    geometry = {"kind": "dam", "height": 10, "crest_width": 10}
    return richards(
        geometry,
        {"upstream": water(10), "downstream": water(2)},
        van_genuchten(0.05, 0.4, 0.64, 4.65, 1),
        **more,
    )


def drained_field(textures, event, **more):
    """Pipes 20 m apart under one texture or two: in steady rain, a storm that waterlogs, or draining from full."""
    *upper, lowest = textures.split(" over ")
    soils = [*({"class": name, "thickness": 0.6} for name in upper), {"class": lowest}]
    field = tile(20, 3, 1.2, 0.05)
    if event == "steady":
        return richards(field, {"surface": rain(0.002)}, soils, **more)
    if event == "drawdown":
        return richards(field, {"surface": rain(0)}, soils, 5, {"water_table": 3}, [1], **more)
    storm = 0.8 if "sand" in textures else 0.3
    return richards(field, {"surface": rain([[0, storm], [1, 0]])}, soils, 3, {"water_table": 1.8}, [1], **more)
