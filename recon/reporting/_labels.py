"""The keys of metadata, settings and diagnostics, in words."""

_WORDS = {
    "align": "pose found from the scan",
    "beam_id": "beam from gauge scan",
    "beam_mismatch": "departure from the measured beam (limit 1)",
    "compare_with": "compared with scan",
    "eps_miss": "least usable transmission",
    "id": "scan",
    "noise_d_mm": "noise of the extra path (mm)",
    "noise_ln_tau": "relative noise of the transmission",
    "passes": "passes over the pixels",
    "reference": "good part",
    "residual_d_mm": "residual of the extra path (mm)",
    "residual_ln_tau": "relative residual of the transmission",
    "serial": "serial number",
    "snr_db": "signal to noise (dB)",
    "tracings": "ray tracings",
    "unexplained_share": "share of the signal left unexplained",
    "wave_misfit": "misfit of the wave model",
    "wave_noise": "noise of the sweeps",
    "wave_glitches": "readings left out as glitches",
    "wave_resolution_mm": "resolution of patches (mm)",
    "wave_smallest_void_mm": "smallest void that would show (mm)",
    "wave_waist_z_mm": "fitted waist along the axis (mm)",
    "wave_unexplained_share": "share that the wave model leaves unexplained",
    "wave_waist_mm": "fitted waist (mm)",
}
_UNITS = {
    "_per_cm": "1/cm",
    "_mm": "mm",
    "_deg": "°",
    "_ghz": "GHz",
    "_db": "dB",
    "_s": "s",
}


def label(key: str) -> str:
    """A key that is not listed is spelt out, with its unit in brackets."""
    if key in _WORDS:
        return _WORDS[key]
    for ending, unit in _UNITS.items():
        if key.endswith(ending):
            return f"{key.removesuffix(ending).replace('_', ' ')} ({unit})"
    return key.replace("_", " ")
