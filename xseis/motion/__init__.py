"""Records, Fourier and response spectra, random vibration theory and the point source."""
