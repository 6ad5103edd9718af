"""Logic trees: enumeration, sampling, statistics, selection and sensitivity."""
