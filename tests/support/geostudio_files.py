"""Small GeoStudio projects, laid out as GeoStudio saves them."""

import zipfile
from itertools import pairwise

import numpy as np

WATER = 9.807
SLAB = [(0, 0), (4, 0), (4, 2), (0, 2)]
BASE, RIGHT, TOP, LEFT = (f"Lines-{number}" for number in (1, 2, 3, 4))
"""Of the first region, if it is listed as the slab is."""


def constant(kind, value, review=False):
    return f"Hyd{kind}(Variability=Constant,Value={value},Review={str(review).lower()})"


def head(value, review=False):
    return constant("HeadvsTime", value, review)


def following(kind, review=False):
    """The first function of time."""
    return f"Hyd{kind}(Variability=Function,Hyd{kind}FnNum=1,Review={str(review).lower()})"


SEEPAGE = constant("TotalFlux", 0, True)


def function(tag, formula, points=()):
    listed = "".join(f'<Point X="{x}" Y="{y}" />' for x, y in points)
    listed = f'<Points Len="{len(points)}">{listed}</Points>' * bool(listed)
    return f"<{tag}s><{tag}><ID>1</ID><Name>My {tag}</Name><Function>{formula}</Function>{listed}</{tag}></{tag}s>"


def of_time(points, kind="Linear", more=""):
    return function("BoundFn", f"{kind}(OutputParam=TotalHead,InputParam=Time{more})", points)


def gardner(k, alpha, water=WATER):
    """Conductivity and water content as data points, with alpha per unit of head."""
    suction, spline = np.geomspace(1e-3, 12, 40) / alpha, "InputParam=PoreWaterPressure,Smooth=100,LogInput=true"
    share = np.exp(-alpha * suction)
    return function("KFn", f"HydKFn({spline},LogOutput=true)", np.c_[water * suction, k * share]) + function(
        "VolWCFn", f"VolWCSpline({spline},Beta=0)", np.c_[water * suction, 0.05 + 0.35 * share]
    )


def saturated_only(k=1e-5, more=""):
    return f'<SeepModel>SatOnly</SeepModel><Hydraulic KSat="{k}" {more} />'


DRAINING = '<SeepModel>SatUnsat</SeepModel><Hydraulic KFnNum="1" VolWCFnNum="1" />'


def analysis(name, conditions, filled=None, *, times=(), start=0, parent=None, table=(), kind="SEEP/W"):
    """`conditions` are by place. `filled` gives each region's material by number, and by default the first."""
    return locals()


def _analysis_parts(number, given, regions, conditions, water):
    start, times = given["start"], given["times"]
    steps = "".join(f'<TimeStep ElapsedTime="{start + time}" Save="true" />' for time in times)
    clock = f"<Start>{start}</Start><Duration>{times[-1]}</Duration>" if times else '<Duration Missing="true" />'
    own = f"""<Analysis><ID>{number}</ID><Name>{given["name"]}</Name><Kind>{given["kind"]}</Kind>
        {f"<ParentID>{given['parent']}</ParentID>" * bool(given["parent"])}
        <Method>{"Transient" if times else "SteadyState"}</Method><GeometryId>1</GeometryId>
        <TimeIncrements>{clock}<TimeSteps>{steps}</TimeSteps></TimeIncrements>
        <ComputedPhysics {"WaterTransfer" if given["kind"] == "SEEP/W" else "SlopeStability"}="true" /></Analysis>"""
    filled = dict.fromkeys(range(1, regions + 1), 1) if given["filled"] is None else given["filled"]
    soils = "".join(f'<GeometryUsesMaterial ID="Regions-{key}" Entry="{each}" />' for key, each in filled.items())
    uses = "".join(
        f'<GeometryUsesHydraulicBC ID="{place}" Entry="{conditions.index(each) + 1}" />'
        for place, each in given["conditions"].items()
    )
    context = f"""<Context><AnalysisID>{number}</AnalysisID><GeometryUsesMaterials>{soils}</GeometryUsesMaterials>
        <GeometryUsesHydraulicBCs>{uses}</GeometryUsesHydraulicBCs><IsDefined>true</IsDefined></Context>"""
    option = "Parent" if given["parent"] else "InitialWaterTable" if given["table"] else "None"
    table = "".join(f'<Pt X="{x}" Y="{y}" />' for x, y in given["table"])
    item = f"""<WaterItem><AnalysisID>{number}</AnalysisID><Entry>
        <InitialInputInfo><Option>{option}</Option></InitialInputInfo><UnitWaterWeight>{water}</UnitWaterWeight>
        <InitialWaterTables><InitialWaterTable><ID>1</ID><Points>{table}</Points></InitialWaterTable></InitialWaterTables>
        </Entry></WaterItem>"""
    return own, context, item


def model(*analyses, regions=(SLAB,), lines=(), materials=None, curves="", series="", imperial=False, shown="Seconds"):
    """Lines are numbered round each region in turn, and then come the other `lines`."""
    points = list(dict.fromkeys(point for outline in (*regions, *lines) for point in outline))
    ends = [*(pair for outline in regions for pair in pairwise([*outline, outline[0]])), *lines]
    conditions = list(dict.fromkeys(each for given in analyses for each in given["conditions"].values()))
    parts = (
        _analysis_parts(number, given, len(regions), conditions, 62.43 if imperial else WATER)
        for number, given in enumerate(analyses, start=1)
    )
    listed, contexts, items = ("".join(each) for each in zip(*parts, strict=True))

    def numbered(template, values):
        return "".join(template.format(number, each) for number, each in enumerate(values, start=1))

    def numbers(corners):
        return [str(points.index(each) + 1) for each in corners]

    line = "<Line><ID>{0}</ID><PointID1>{1[0]}</PointID1><PointID2>{1[1]}</PointID2></Line>"
    region = "<Region><ID>{}</ID><PointIDs>{}</PointIDs></Region>"
    material = "<Material><ID>{0}</ID><Name>Soil {0}</Name>{1}</Material>"
    return f"""<?xml version="1.0" encoding="UTF-8" standalone="yes"?>
        <GSIData Version="11.07"><Analyses>{listed}</Analyses>
        <BCs>{numbered('<BC ID="{0}" Name="BC {0}" Hydraulic="{1}" />', conditions)}</BCs>
        <Contexts>{contexts}</Contexts>
        <Coordinates><EngCoords UnitSystem="{"Imperial" if imperial else "Metric"}" /></Coordinates>
        <Functions><Boundary><Hydraulic>{series}</Hydraulic></Boundary>
        <Material><Hydraulic>{curves}</Hydraulic></Material></Functions>
        <Geometries><Geometry><Points>{numbered('<Point ID="{0}" X="{1[0]}" Y="{1[1]}" />', points)}</Points>
        <Lines>{numbered(line, map(numbers, ends))}</Lines>
        <Regions>{numbered(region, (",".join(numbers(each)) for each in regions))}</Regions></Geometry></Geometries>
        <Materials>{numbered(material, materials or [saturated_only()])}</Materials>
        <View><VisibleUnitSets><VisibleUnitsByUnitKind><VisibleUnitsByUnitKind_><UnitKind>Time</UnitKind>
        <Units Time="{shown}" /></VisibleUnitsByUnitKind_></VisibleUnitsByUnitKind></VisibleUnitSets></View>
        <WaterItems>{items}</WaterItems></GSIData>"""


def results(folder, points, pressures):
    """`pressures` are by step."""
    header = "ply\nformat binary_little_endian 1.0\nelement version 1\nproperty ushort major\nproperty ushort minor\n"
    header += f"element node {len(points)}\nproperty double x\nproperty double y\nproperty double z\n"
    header += "element element 0\nproperty list uchar uint id\nend_header\n"
    nodes = np.column_stack([points, np.zeros(len(points))]).astype("<f8")
    files = {f"{folder}/Mesh.ply": header.encode() + b"\n\0\0\0" + nodes.tobytes()}
    for step, values in pressures.items():
        rows = "".join(f"{number},{value}\r\n" for number, value in enumerate(values, start=1))
        files[f"{folder}/{step:03}/node.csv"] = "Node,PoreWaterPressure\r\n" + rows
    return files


def saved(path, xml, more=None):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in {"model.xml": xml, **(more or {})}.items():
            archive.writestr(name, content)
    return path
