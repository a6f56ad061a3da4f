//! Green-Naghdi on a mesh.

use std::f64::consts::{PI, TAU};

use super::G;
use super::lab::{Lab, assert_near, bump, peak};

const MODEL: &str = "model = 'green-naghdi'\nmesh = {}";
const METHODS: [&str; 3] =
    ["", "reconstruction = 'muscl'\nform = 'classic'", "scheme = 'ssp-rk43'\nform = 'hydrostatic'"];

/// A beach with reefs, a step and a thin breakwater, under a hump of water.
fn harbour(height_m: f64) -> Lab {
    let lab = Lab::new();
    lab.raster("bed.asc", [80, 30], |x, y| {
        let reefs = 0.4 * (1.3 * x).sin() * (1.7 * y).cos() * (x / 12.0).min(1.0);
        let step = if x < 6.0 && y > 4.0 { -1.5 } else { 0.0 };
        if (x - 9.0).abs() < 0.3 && y < 5.0 { 0.15 } else { x / 12.0 - 1.2 + reefs + step }
    });
    lab.raster("wave.asc", [80, 30], |x, _| height_m * bump(x, 3.0));
    lab
}

fn surface_after(lab: &Lab, time_s: f64, keys: &str) -> Vec<f64> {
    lab.run(&format!("{MODEL}\nduration_s = {time_s}\nsnapshot_times_s = [{time_s}]\n{keys}"));
    lab.read("snapshots.nc", "eta")
}

#[test]
fn still_water_stays_exactly_still_in_a_rough_harbour() {
    let lab = harbour(0.0);
    for method in METHODS {
        let keys =
            format!("{method}\nbed = 'bed.asc'\nsurface = 'wave.asc'\nboundary.west = 'open'");
        surface_after(&lab, 2.0, &keys);
        assert!(lab.read("totals.nc", "energy").iter().all(|&it| it == 0.0), "{method}");
    }
}

#[test]
fn a_low_or_a_flooding_wave_keeps_its_volume_and_gains_no_energy() {
    for (height_m, left) in [(0.02, 1.0), (0.9, 0.6)] {
        let lab = harbour(height_m);
        for method in METHODS {
            surface_after(&lab, 10.0, &format!("{method}\nbed = 'bed.asc'\nsurface = 'wave.asc'"));
            let [volume, energy] = ["volume", "energy"].map(|name| lab.read("totals.nc", name));
            assert_near(volume[20] / volume[0], 1.0, 1e-5);
            assert!(energy[20] < left * energy[0], "{method}: {energy:?}");
            assert_near(peak(&energy).1 / energy[0], 1.0, 0.002);
        }
    }
}

#[test]
fn an_oblique_standing_wave_has_airys_period_and_keeps_it() {
    let lab = Lab::new();
    let (k_x, k_y, depth_m) = (PI / 6.0, PI / 5.0, 2.0);
    lab.raster("bed.asc", [24, 20], |_, _| -depth_m);
    lab.raster("wave.asc", [24, 20], |x, y| 1e-3 * (k_x * x).cos() * (k_y * y).cos());
    let k = k_x.hypot(k_y);
    let period_s = TAU / (G * k * (k * depth_m).tanh()).sqrt();
    let highest = |periods: f64| {
        peak(&surface_after(&lab, periods * period_s, "bed = 'bed.asc'\nsurface = 'wave.asc'")).1
    };
    // 1% of the period would leave 1.4e-4.
    assert_near(highest(2.25), 0.0, 1.4e-4);
    assert_near(highest(10.0), 1e-3, 1e-4);
}

#[test]
fn a_solitary_wave_keeps_its_height_and_speed_and_leaves_through_an_open_edge() {
    let lab = Lab::new();
    lab.raster("bed.asc", [400, 4], |_, _| -1.0);
    let keys = "form = 'classic'\nbed = 'bed.asc'\nsolitary = { height_m = 0.1, x = 50 }\n\
                boundary.east = 'open'";
    let (node, height) = peak(&surface_after(&lab, 10.0, keys));
    assert_near(height, 0.1, 0.002);
    assert_near(lab.read("snapshots.nc", "x")[node], 50.0 + 10.0 * (1.1 * G).sqrt(), 0.3);
    assert!(surface_after(&lab, 25.0, keys).iter().all(|eta| eta.abs() < 0.004));
}

#[test]
fn a_weak_bore_is_undular_and_a_strong_one_breaks() {
    let lab = Lab::new();
    lab.raster("bed.asc", [1200, 2], |_, _| -3.0);
    let crest = |form: &str| {
        let keys = format!("form = '{form}'\nbed = 'bed.asc'\nsurface = 'dam.asc'");
        let eta = surface_after(&lab, 15.0, &keys);
        let ahead = lab.read("snapshots.nc", "x").into_iter().zip(eta).filter(|it| it.0 > 220.0);
        ahead.fold(0.0, |most, (_, eta)| eta.max(most))
    };
    let ratio = |height_m: f64| {
        lab.raster("dam.asc", [1200, 2], |x, _| height_m / (1.0 + (x / 2.0 - 75.0).exp()));
        crest("standard") / crest("hydrostatic")
    };
    let (weak, strong) = (ratio(1.2), ratio(6.0));
    assert!(weak > 1.25, "{weak}");
    assert_near(strong, 1.0, 0.15);
}

#[test]
fn a_series_comes_in_at_its_speed_and_height() {
    let lab = Lab::new();
    let row = |k: i32| format!("{},{}\n", 0.1 * f64::from(k), 1e-3 * bump((k - 90).into(), 30.0));
    lab.write("wave.csv", &(0..200).map(row).collect::<String>());
    let eta = surface_after(&lab, 20.0, "bed = 'flat.asc'\nboundary.west.series = 'wave.csv'");
    let (node, height) = peak(&eta);
    assert_near(height, 1e-3, 3e-5);
    assert_near(lab.read("snapshots.nc", "x")[node], 11.0 * G.sqrt(), 0.6);
}

#[test]
fn a_bed_that_rises_lifts_its_water_into_two_waves() {
    let lab = Lab::new();
    lab.flume("rise.asc", |x| 0.002 * bump(x - 50.0, 8.0));
    let keys = "bed = 'flat.asc'\nuplift = [{ time_s = 0, file = 'rise.asc' }]";
    let (node, height) = peak(&surface_after(&lab, 8.0, keys));
    assert_near(height, 1e-3, 3e-5);
    assert_near((lab.read("snapshots.nc", "x")[node] - 50.0).abs(), 8.0 * G.sqrt(), 0.6);
}

#[test]
fn the_thread_count_changes_no_bit() {
    let lab = harbour(0.9);
    let case = "model = 'green-naghdi'\nmesh = { size_m = 0.15 }\nduration_s = 2\n\
                bed = 'bed.asc'\nsurface = 'wave.asc'";
    let on = |threads| {
        assert_eq!(lab.attempt(case, &["--threads", threads]).0, Some(0));
        lab.read("field.nc", "max_speed").into_iter().map(f64::to_bits).collect::<Vec<_>>()
    };
    assert!(on("1") == on("3"));
}
