//! Green-Naghdi and WENO on a grid.

use std::f64::consts::{PI, TAU};

use super::G;
use super::lab::{Lab, assert_near, bump, centre, peak};

const STANDARD: &str = "model = 'green-naghdi'";
const THREE_PARAMETER: &str = "model = 'green-naghdi'\nform = 'three-parameter'";
const METHODS: [&str; 5] = [
    STANDARD,
    THREE_PARAMETER,
    "model = 'green-naghdi'\nreconstruction = 'weno3'\nscheme = 'ssp-rk33'",
    "reconstruction = 'weno5'",
    "reconstruction = 'weno3'\nscheme = 'ssp-rk43'",
];

/// A beach with reefs, a step, and a breakwater one cell thick.
fn harbour(x: f64, y: f64) -> f64 {
    let reefs = 0.4 * (1.3 * x).sin() * (1.7 * y).cos() * (x / 12.0).min(1.0);
    let step = if x < 6.0 && y > 4.0 { -1.5 } else { 0.0 };
    if (x - 9.125).abs() < 0.1 && y < 5.0 { 0.15 } else { x / 12.0 - 1.2 + reefs + step }
}

fn surface_after(lab: &Lab, time_s: f64, keys: &str) -> Vec<f64> {
    lab.run(&format!("duration_s = {time_s}\nsnapshot_times_s = [{time_s}]\n{keys}"));
    lab.read("snapshots.nc", "eta")
}

#[test]
fn still_water_stays_exactly_still_in_a_rough_harbour() {
    let lab = Lab::new();
    lab.raster("bed.asc", [80, 30], harbour);
    for method in METHODS {
        lab.run(&format!("{method}\nduration_s = 2\nbed = 'bed.asc'\nboundary.west = 'open'"));
        assert!(lab.read("totals.nc", "energy").iter().all(|&it| it == 0.0), "{method}");
    }
}

#[test]
fn a_wave_that_floods_a_rough_harbour_keeps_its_volume_and_loses_its_energy() {
    let lab = Lab::new();
    lab.raster("bed.asc", [80, 30], harbour);
    lab.raster("wave.asc", [80, 30], |x, _| 0.9 * bump(x, 3.0));
    for method in METHODS {
        lab.run(&format!("{method}\nduration_s = 25\nbed = 'bed.asc'\nsurface = 'wave.asc'"));
        let [volume, energy] = ["volume", "energy"].map(|name| lab.read("totals.nc", name));
        assert_near(volume[20] / volume[0], 1.0, 1e-5);
        assert!(energy[20] < 0.3 * energy[0] && peak(&energy).0 == 0, "{method}: {energy:?}");
    }
}

#[test]
fn no_short_wave_grows_where_dispersion_ends() {
    let lab = Lab::new();
    lab.raster("bed.asc", [80, 30], harbour);
    lab.raster("wave.asc", [80, 30], |x, _| 0.05 * bump(x, 3.0));
    for method in [STANDARD, THREE_PARAMETER] {
        lab.run(&format!("{method}\nduration_s = 20\nbed = 'bed.asc'\nsurface = 'wave.asc'"));
        assert_eq!(peak(&lab.read("totals.nc", "energy")).0, 0, "{method}");
    }
}

#[test]
fn an_oblique_standing_wave_has_airys_period() {
    let lab = Lab::new();
    let (k_x, k_y, depth_m) = (PI / 6.0, PI / 5.0, 2.0);
    lab.raster("bed.asc", [24, 20], |_, _| -depth_m);
    lab.raster("wave.asc", [24, 20], |x, y| 1e-3 * (k_x * x).cos() * (k_y * y).cos());
    let k = k_x.hypot(k_y);
    let period_s = TAU / (G * k * (k * depth_m).tanh()).sqrt();
    for method in [STANDARD, THREE_PARAMETER] {
        let keys = format!("{method}\nbed = 'bed.asc'\nsurface = 'wave.asc'");
        assert_near(surface_after(&lab, 2.0 * period_s, &keys)[0], 1e-3, 2e-5);
        // 1% of the period would leave 1.4e-4.
        assert_near(surface_after(&lab, 2.25 * period_s, &keys)[0], 0.0, 1.4e-4);
    }
}

#[test]
fn a_solitary_wave_keeps_its_height_and_speed_along_any_flume_and_through_a_seam() {
    let lab = Lab::new();
    let (east, north) = ("x = 80", "y = 80, direction_deg = 90");
    for (cells, crest, [from, to]) in [
        ([400, 1], east, ["west", "east"]),
        ([1, 400], north, ["south", "north"]),
        ([2, 400], north, ["south", "north"]),
    ] {
        lab.raster("bed.asc", cells, |_, _| -1.0);
        let keys = format!(
            "{STANDARD}\nbed = 'bed.asc'\nsolitary = {{ height_m = 0.2, {crest} }}\n\
             boundary = {{ {from} = 'periodic', {to} = 'periodic' }}"
        );
        let (cell, height) = peak(&surface_after(&lab, 15.0, &keys));
        assert_near(height, 0.2, 0.006);
        assert_near(centre(cell / cells[0].min(cells[1])), 15.0 * (1.2 * G).sqrt() - 20.0, 0.4);
    }
}

#[test]
fn a_weak_bore_is_undular_and_a_strong_one_breaks() {
    let lab = Lab::new();
    let overshoot = |upstream_m: f64, method: &str| {
        lab.raster("bed.asc", [1600, 1], |_, _| -3.0);
        lab.raster("dam.asc", [1600, 1], |x, _| upstream_m / (1.0 + (x / 2.0 - 100.0).exp()));
        let keys = format!("{method}\nbed = 'bed.asc'\nsurface = 'dam.asc'");
        peak(&surface_after(&lab, 20.0, &keys)[1100..]).1
    };
    let ratio = |height_m| overshoot(height_m, STANDARD) / overshoot(height_m, METHODS[3]);
    assert!(ratio(1.2) > 1.4, "{}", ratio(1.2));
    assert_near(ratio(6.0), 1.0, 0.1);
}

#[test]
fn a_solitary_wave_leaves_through_an_open_edge() {
    let keys = "bed = 'flat.asc'\nsolitary = { height_m = 0.1, x = 70 }\nboundary.east = 'open'";
    let left = surface_after(&Lab::new(), 20.0, &format!("{STANDARD}\n{keys}"));
    assert!(left.iter().all(|eta| eta.abs() < 0.003), "{:?}", peak(&left));
}

#[test]
fn the_thread_count_changes_no_bit_of_a_dispersive_run() {
    let lab = Lab::new();
    lab.raster("bed.asc", [200, 160], |x, y| harbour(0.4 * x, 0.2 * y));
    lab.raster("wave.asc", [200, 160], |x, y| 0.8 * bump((x - 15.0).hypot(y - 20.0), 2.0));
    let case =
        format!("{THREE_PARAMETER}\nduration_s = 0.5\nbed = 'bed.asc'\nsurface = 'wave.asc'");
    let on = |threads| {
        assert_eq!(lab.attempt(&case, &["--threads", threads]).0, Some(0));
        lab.read("field.nc", "max_speed").into_iter().map(f64::to_bits).collect::<Vec<_>>()
    };
    assert!(on("1") == on("3"));
}
