from dataclasses import replace

import numpy as np
import pytest

from testbed.figures import assert_regions, rms
from testbed.reference import reference_part, reference_scan
from testbed.synthetic import golden_order, thin_scan
from thztomo.recon import InputError
from thztomo.recon.geometry import Part
from thztomo.recon.pipeline import LiveReconstructor, Settings, reconstruct, warm_up

BLOCK, TRUTH = reference_part("block.part"), reference_part("block.truth")


def following(scan, part, **options):
    options.setdefault("n_angles", scan.shape[0])
    options |= {"beam_waist_mm": scan.beam_waist_mm, "beam_waist_z_mm": scan.beam_waist_z_mm}
    return LiveReconstructor(scan.offset_mm, part, **options)


def feed(live, scan, rows):
    for row in rows:
        live.add(scan.angle_deg[row], scan.tau[row], scan.d_mm[row])


def idle(live):
    while live.refine():
        pass


def test_the_values_come_early_and_the_end_agrees_with_the_offline_result():
    scan, order = reference_scan("block-beam"), golden_order(360)
    live = following(scan, BLOCK, frequency_ghz=[70, 110])
    assert [region.n for region in live.image().regions] == [None, None]
    assert not live.image().coverage.any()
    feed(live, scan, order[:10])
    assert not live.settled
    feed(live, scan, order[10:60])
    assert_regions(live.image(), TRUTH, 0.002, 0.02)
    assert live.settled
    feed(live, scan, order[60:])
    idle(live)
    offline, last = reconstruct(scan, BLOCK), live.image()
    assert last.rays.total == offline.rays.total
    assert last.rays.used == pytest.approx(offline.rays.used, rel=0.01)
    for result in (last, live.finish()):
        assert np.abs(result.n - offline.n).max() < 0.001
        assert rms(result.alpha_per_cm - offline.alpha_per_cm) < 0.003


def test_sequential_angles_do_not_settle_before_they_cover_the_circle():
    scan = reference_scan("block-beam")
    live = following(scan, BLOCK)
    feed(live, scan, range(60))
    idle(live)
    assert not live.settled


def test_without_a_drawing_the_image_grows_with_each_projection():
    scan = thin_scan(TRUTH, np.arange(0.0, 180, 2), np.arange(-50.0, 51), noise=0.01)
    live, offline, errors = following(scan, None, n_angles=40), reconstruct(scan), []
    for rows in np.split(golden_order(90), [3, 15]):
        feed(live, scan, rows)
        errors.append(rms(live.image().n - offline.n))
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] < 0.3 * rms(offline.n - 1)


def test_idle_time_finds_values_far_from_the_first_guess():
    truth = Part(
        tuple(replace(region, n=n) for region, n in zip(TRUTH.regions, (2.8, 1.0), strict=True))
    )
    scan = thin_scan(truth, np.arange(0.0, 360, 9), np.arange(-50.0, 51), noise=0.005)
    live = following(scan, BLOCK)
    feed(live, scan, golden_order(40))
    idle(live)
    assert_regions(live.image(), truth, 0.005, 0.005)


def test_a_misplaced_part_is_aligned_while_the_scan_runs():
    scan = reference_scan("block-askew-beam")
    live = following(scan, reference_part("block-askew.part"), settings=Settings(align=True))
    feed(live, scan, golden_order(360)[:40])
    assert live.image().pose is None
    idle(live)
    assert live.image().pose.axis_offset_mm == pytest.approx(2.24, abs=0.2)
    assert_regions(live.image(), TRUTH, 0.005, 0.05)


def test_lost_projections_and_wrong_lengths():
    live = LiveReconstructor(np.arange(-50.0, 51), BLOCK, n_angles=4, beam_waist_mm=4)
    with pytest.raises(InputError, match="no projection"):
        live.finish()
    with pytest.raises(InputError, match="tau: has shape"):
        live.add(0, np.ones(7), None)
    for angle_deg in range(6):
        live.add(angle_deg, np.full(101, np.nan), None)
    idle(live)
    result = live.image()
    assert result.rays.left_out == {"no valid reading": 606}
    assert result.regions[0].n is None
    assert np.isfinite(result.n).all()


def test_after_warming_up_nothing_is_compiled():
    from numba.core import event

    warm_up()
    scan = reference_scan("block-beam")
    with event.install_recorder("numba:compile") as recorder:
        live = following(scan, BLOCK, settings=Settings(method="sart", pixel_mm=3))
        feed(live, scan, range(0, 360, 30))
        idle(live)
        live.image()
        live.finish()
    assert recorder.buffer == []
