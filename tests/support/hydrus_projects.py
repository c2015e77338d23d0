"""Write small HYDRUS-1D projects, in centimetres and days unless told otherwise."""

import numpy as np

LOAM = "0.078 0.43 0.036 1.56 24.96 0.5"
ENDS = {"TopInf": 0, "WLayer": 0, "KodTop": -1, "lInitW": 0, "BotInf": 0, "qGWLF": 0, "FreeD": 0, "SeepF": 0}
PROCESSES = ["lWat", "lChem", "lTemp", "lSink", "lRoot", "lShort", "lWDep", "lScreen", "AtmInf", "lEquil", "lInverse"]
EXTRAS = ["lSnow", "lHP1", "lMeteo", "lVapor", "lActRSU", "lFlux", "lIrrig"]
COLUMNS = ["tAtm", "Prec", "rSoil", "rRoot", "hCritA", "rB", "hB", "hT"]
OPTIONS = ["lDailyVar", "lSinusVar", "lLai", "lBCCycles", "lInterc"]


def project(
    folder,
    version=4,
    units=("cm", "days"),
    materials=(LOAM,),
    model="0 0",
    depth=100,
    nodes=21,
    initial=-100,
    material=1,
    beta=0,
    scaling=(1, 1, 1),
    observed=(),
    period=(0, 10),
    printed=(),
    fluxes=(0, 0, 0),
    base="",
    blocks="",
    records=None,
    options="",
    files=None,
    **flags,
):
    """A value of the profile may be a function of depth. `records` are ATMOSPH.IN's columns, and `flags` go by name."""
    given = ENDS | {"lWat": 1, "KodBot": -1, "hSeep": 0, "CosAlpha": 1, "hCritS": 0, "AtmInf": bool(records)} | flags

    def row(names):
        numeric = ("KodTop", "KodBot", "hSeep")
        values = (given[name] if name in numeric else "ft"[bool(given.get(name))] for name in names)
        return [" ".join(names), "  ".join(map(str, values))]

    first = [f"Pcp_File_Version={version}"] * (version > 2)
    lines = [*first, "*** BLOCK A: BASIC INFORMATION ***", "Heading", "A test", "LUnit TUnit MUnit", *units, "mmol"]
    lines += row(PROCESSES) + {2: [], 3: row(["lSnow", "lDummy", "lDummy"])}.get(version, row(EXTRAS))
    lines += ["NMat NLay CosAlpha", f"{len(materials)} 1 {given['CosAlpha']}", "*** BLOCK B: WATER FLOW ***"]
    lines += ["MaxIt TolTh TolH", "10 0.001 1", *row(["TopInf", "WLayer", "KodTop", "lInitW"])]
    lines += row(["BotInf", "qGWLF", "FreeD", "SeepF", "KodBot", "qDrain"] + ["hSeep"] * (version > 3))
    plain = given["KodBot"] == -1 and not any(map(given.get, ["BotInf", "qGWLF", "FreeD", "SeepF", "qDrain"]))
    if plain or (given["KodTop"] == -1 and not given["TopInf"]):
        lines += ["rTop rBot rRoot", " ".join(map(str, fluxes))]
    lines += [*base.splitlines(), "hTab1 hTabN", "1e-006 10000", "Model Hysteresis", model, "thr ths ...", *materials]
    lines += ["*** BLOCK C: TIME INFORMATION ***", "dt dtMin dtMax DMul DMul2 ItMin ItMax MPL"]
    lines += [f"0.001 1e-005 5 1.3 0.7 3 7 {len(printed) + 1}", "tInit tMax", "{} {}".format(*period)]
    lines += ["lPrintD nPrintSteps tPrintInterval lEnter", "f 1 1 t"] * (version > 2)
    lines += ["TPrint", *map(str, [*printed, period[1]]), *blocks.splitlines(), "*** END OF INPUT FILE ***"]
    texts = {"Selector.in": lines}

    depths = np.linspace(0, depth, nodes) if np.ndim(nodes) == 0 else nodes
    lines = [*first, "2", "1 0 1 1", f"2 {-depth} 1 1", f"{len(depths)} 0 0 1 x h Mat Lay Beta Axz Bxz Dxz"]
    for number, at in enumerate(depths, start=1):
        values = (each(at) if callable(each) else each for each in (initial, material, 1, beta, *scaling))
        lines.append(f"{number} {-at:.7e} " + " ".join(f"{each:.7g}" for each in values))
    texts["PROFILE.DAT"] = [*lines, str(len(observed)), " ".join(map(str, observed))]

    if records:
        columns = dict.fromkeys(COLUMNS, 0) | {"hCritA": 1e4} | records
        rows = np.column_stack(np.broadcast_arrays(*columns.values()))
        lines = [*first, "*** BLOCK I: ATMOSPHERIC INFORMATION ***", "MaxAL", str(len(rows))]
        lines += [*row(OPTIONS) * (version > 3), *options.splitlines(), "hCritS", str(given["hCritS"])]
        texts["ATMOSPH.IN"] = [*lines, " ".join(columns), *(" ".join(map(str, each)) for each in rows), "end"]
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in ({name: "\n".join(lines) + "\n" for name, lines in texts.items()} | (files or {})).items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def uptake(stress="-10 -200 -800 -8000 0.5 0.1\nPOptm\n-25", first="0 1"):
    return f"*** BLOCK G: ROOT WATER UPTAKE INFORMATION ***\nModel cRootMax OmegaC\n{first}\nP0 ...\n{stress}\n"
