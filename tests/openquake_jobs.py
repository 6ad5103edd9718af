"""Small OpenQuake jobs, written for the tests."""

HEAD = '<nrml xmlns:gml="http://www.opengis.net/gml" xmlns="http://openquake.org/xmlns/nrml/0.5">'
CRUST = "<upperSeismoDepth>2</upperSeismoDepth><lowerSeismoDepth>18</lowerSeismoDepth>"
PLANES = """<magScaleRel>WC1994</magScaleRel><ruptAspectRatio>1.5</ruptAspectRatio>
<truncGutenbergRichterMFD aValue="3.1" bValue="0.95" minMag="5.0" maxMag="6.93"/>
<nodalPlaneDist><nodalPlane probability="0.3" strike="40" dip="50" rake="90"/>
<nodalPlane probability="0.7" strike="160" dip="80" rake="135"/></nodalPlaneDist>
<hypoDepthDist><hypoDepth probability="0.4" depth="4"/><hypoDepth probability="0.6" depth="15"/>
</hypoDepthDist>"""
POINT = f"""<pointSource id="P" name="P" tectonicRegion="Stable"><pointGeometry>
<gml:Point><gml:pos>10.2 45.1</gml:pos></gml:Point>{CRUST}</pointGeometry>{PLANES}</pointSource>"""
AREA = f"""<areaSource id="A" name="A" tectonicRegion="Stable"><areaGeometry><gml:Polygon>
<gml:exterior><gml:LinearRing><gml:posList>9.8 44.9 10.1 44.85 10.15 45.1 9.9 45.2</gml:posList>
</gml:LinearRing></gml:exterior></gml:Polygon>{CRUST}</areaGeometry>{PLANES}</areaSource>"""
GEOMETRY = f"""<simpleFaultGeometry><gml:LineString>
<gml:posList>9.7 44.7 9.9 45.0 9.95 45.4</gml:posList></gml:LineString><dip>55</dip>{CRUST}
</simpleFaultGeometry>"""
FAULT = f"""<simpleFaultSource id="F" name="F" tectonicRegion="Active">{GEOMETRY}
<magScaleRel>WC1994</magScaleRel><ruptAspectRatio>2</ruptAspectRatio>
<truncGutenbergRichterMFD aValue="2.6" bValue="0.8" minMag="6.0" maxMag="7.2"/><rake>-90</rake>
</simpleFaultSource>"""
KEYS = {
    "calculation_mode": "classical",
    "sites": "10.1 45.0, 9.6 45.2, 10.0 44.5",
    "source_model_logic_tree_file": "sources.xml",
    "gsim_logic_tree_file": "gsims.xml",
    "investigation_time": 50,
    "truncation_level": 3,
    "maximum_distance": '{"Stable": 300, "Active": 200}',
    "reference_vs30_value": 800,
    "rupture_mesh_spacing": 1,
    "width_of_mfd_bin": 0.2,
    "area_source_discretization": 1,
    "intensity_measure_types_and_levels": '{"PGA": [0.01, 0.1, 0.5], "SA(1.0)": [0.01, 0.1, 0.5]}',
    "quantiles": "0.16 0.5 0.84",
    "poes": 0.1,
}


def branch_set(name, kind, models, attributes=""):
    """`models` maps the text of each branch to its weight."""
    branches = "".join(
        f'<logicTreeBranch branchID="{name}{index}"><uncertaintyModel>{model}</uncertaintyModel>'
        f"<uncertaintyWeight>{weight}</uncertaintyWeight></logicTreeBranch>"
        for index, (model, weight) in enumerate(models.items())
    )
    return (
        f'<logicTreeBranchSet uncertaintyType="{kind}" branchSetID="{name}" {attributes}>'
        f"{branches}</logicTreeBranchSet>"
    )


def gsims(region, models):
    return branch_set(region, "gmpeModel", models, f'applyToTectonicRegionType="{region}"')


GSIMS = gsims("Active", {"BooreEtAl2014": 0.6, "SadighEtAl1997": 0.4}) + gsims(
    "Stable", {"Campbell2003": 0.3, "ToroEtAl2002": 0.7}
)


def write_job(folder, models=None, sets="", first=None, gsim_sets=GSIMS, **keys):
    """Write a job and return its path. `models` maps file names to sources; None drops a key."""
    models = models or {"model.xml": POINT + FAULT}
    for name, sources in models.items():
        text = f'{HEAD}<sourceModel name="m">{sources}</sourceModel></nrml>'
        (folder / name).write_text(text.replace("nrml/0.5", "nrml/0.4"))
    first = branch_set("model", "sourceModel", first or dict.fromkeys(models, 1 / len(models)))
    for name, body in (("sources.xml", first + sets), ("gsims.xml", gsim_sets)):
        (folder / name).write_text(f'{HEAD}<logicTree logicTreeID="t">{body}</logicTree></nrml>')
    lines = (f"{key} = {value}\n" for key, value in (KEYS | keys).items() if value is not None)
    (folder / "job.ini").write_text("[general]\n" + "".join(lines))
    return folder / "job.ini"
