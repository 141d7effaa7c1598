"""A scan, a part and a reconstruction with every field filled, as in tests/data/formats."""

from dataclasses import replace

import numpy as np

from thztomo.recon.geometry import Outline, Part, Region
from thztomo.recon.inverse import (
    Defect,
    Inspection,
    MeasuredOutline,
    Pose,
    RayCounts,
    Reconstruction,
    RegionValues,
    ShapeDeviation,
)
from thztomo.recon.measurement import Scan

NAME = "=Geh\xe4use <b>"
PART = Part((Region(NAME, Outline.circle((0.5, 0), 2), "PE", n_tolerance=0.01),))
RAMP = np.arange(12, dtype=np.float32).reshape(3, 4)
SCAN = Scan(
    angle_deg=np.array([0.0, 120, 60]),
    offset_mm=np.arange(4.0),
    tau=np.where(RAMP == 5, np.nan, RAMP.astype(float) / 16),
    d_mm=RAMP.astype(float),
    s21=(RAMP[..., None] * [1, 1j]).astype(np.complex64),
    frequency_ghz=np.array([80.0, 110]),
    beam_waist_mm=4.0,
    snr_db=RAMP.astype(float) + 30,
    flags=(RAMP == 5).astype(np.uint8),
    height_mm=0.0,
    metadata={"name": NAME, "calibration": {"sweeps": 8}, "complete": True},
)
RESULT = Reconstruction(
    method="wave",
    x_mm=np.array([-0.75, -0.25, 0.25, 0.75]),
    y_mm=np.array([-0.5, 0, 0.5]),
    n=1 + RAMP / 16,
    alpha_per_cm=RAMP / 64,
    coverage=RAMP,
    rays=RayCounts(total=12, used=11, left_out={"flagged": 1}),
    regions=(RegionValues(name=NAME, n=1.52, alpha_per_cm=None, n_uncertainty=0.002),),
    part=PART.moved((1, 0)),
    pose=Pose(axis_offset_mm=0.5, shift_x_mm=1.0, ambiguous=True),
    inspection=Inspection(
        method="compare",
        conclusive=False,
        defects=(Defect(x_mm=1.0, y_mm=2.0, score=3.0, size_mm=4.0),),
        deviations=(ShapeDeviation(region=NAME, x_mm=1.0, y_mm=0.0, deviation_mm=-0.25),),
        score=RAMP + 1,
        delta_n=RAMP + 2,
        delta_alpha_per_cm=RAMP + 3,
    ),
    warnings=("one", "two"),
    frequency_ghz=95.0,
    height_mm=2.0,
    settings={"method": "wave", "passes": [1, 2]},
    diagnostics={"misfit": float("inf"), "noise": 0.5},
)
OUTLINE = MeasuredOutline(
    name=NAME,
    points_mm=np.array([[0, 0], [0.4, 0], [0, 0.3]]),
    deviation_mm=np.array([0.1, 0, -0.1]),
    error_modes_mm=np.array([[0.03, 0.04], [0, 0.01], [0, 0]]),
)
RESULT_2 = replace(
    RESULT,
    regions=(replace(RESULT.regions[0], is_uniform=False),),
    part=Part((replace(RESULT.part.regions[0], profile_tolerance_mm=0.4, least_wall_mm=3.0),)),
    outlines=(OUTLINE,),
    pose=replace(RESULT.pose, axis_uncertainty_mm=0.25),
    suspected_options=("--mirror",),
    inspection=replace(
        RESULT.inspection,
        defects=(
            Defect(x_mm=1, y_mm=2, score=3, size_mm=4, kind="inclusion", off_slice_mm=1.5, n=2.5),
            Defect(
                x_mm=0, y_mm=1, score=2, size_mm=5, kind="crack", width_mm=0.1, direction_deg=30
            ),
        ),
        deviations=(replace(RESULT.inspection.deviations[0], is_dent=True),),
        reasons=("It is noisy.",),
        needs_more_data=True,
        smallest_defect_mm=2.0,
        smallest_sphere_mm=2.5,
        smallest_gap_mm=0.25,
        covered_height_mm=0.0,
        sphere_map_mm=RAMP / 4,
        gap_map_mm=RAMP / 32,
        reference="good.h5",
        reference_verdict="pass",
    ),
)
