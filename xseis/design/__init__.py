"""Design spectra, controlling events, risk, spectral matching and acceptance."""
