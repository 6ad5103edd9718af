"""Regenerate the README's figure: ``python docs/images/report_figure.py``.

It is the design spectra of the report on the study that ``xseis init`` writes.
"""

import tempfile
import warnings
from pathlib import Path

from matplotlib.figure import Figure

import xseis
from xseis.study.template import write_template

with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
    warnings.simplefilter("ignore", xseis.XseisWarning)
    study = write_template(folder)[0]
    design = xseis.run_study(study, study.with_suffix(".zarr"))["design"].compute()

figure = Figure((6.0, 4.0), dpi=110, layout="constrained")
spectra = {"GMRS": design["gmrs"], "URS": design["urs"], "UHS": design["uhs"].sel(aef=[1e-4, 1e-5])}
xseis.plot.spectra(spectra, emphasis="GMRS", ax=figure.subplots())
figure.savefig(Path(__file__).with_name("report.png"))
