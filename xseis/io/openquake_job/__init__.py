"""OpenQuake classical jobs: ``job.ini``, and its sources and logic trees in NRML."""
