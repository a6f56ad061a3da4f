//! Madsen-Sorensen on a line.

use super::G;
use super::lab::{Lab, assert_near, bump, centre, peak};

const MODEL: &str = "model = 'madsen-sorensen'";

fn methods() -> impl Iterator<Item = String> {
    ["supg", "galerkin", "central", "upwind"].into_iter().flat_map(|weighting| {
        ["crank-nicolson", "bdf3"]
            .map(|scheme| format!("{MODEL}\nweighting = '{weighting}'\nscheme = '{scheme}'"))
    })
}

/// Runs a case, and returns its surface at the end.
fn surface_after(lab: &Lab, end_s: f64, case: &str) -> Vec<f64> {
    lab.run(&format!("duration_s = {end_s}\nsnapshot_times_s = [{end_s}]\n{case}"));
    lab.read("snapshots.nc", "eta")
}

fn largest(values: &[f64]) -> f64 {
    assert!(values.iter().all(|value| value.is_finite()));
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

#[test]
fn still_water_stays_still_on_a_rough_bed() {
    let lab = Lab::new();
    lab.flume("rough.asc", |x| -1.0 - 0.8 * (x * x).sin());
    for method in methods() {
        let case = format!("{method}\nbed = 'rough.asc'\nboundary = {{ east = 'open' }}");
        assert_eq!(largest(&surface_after(&lab, 2.0, &case)), 0.0, "{method}");
    }
}

#[test]
fn a_solitary_wave_comes_round_a_ring_unchanged_at_its_own_speed() {
    let (lab, a) = (Lab::new(), 0.1_f64);
    let lap_s = 100.0 / (G * a * a * (0.5 + a / 6.0) / (a - a.ln_1p())).sqrt();
    for method in methods() {
        lab.run(&format!(
            "{method}\nbed = 'flat.asc'\nduration_s = {lap_s}\nsnapshot_times_s = [0, {lap_s}]\n\
             solitary = {{ height_m = {a}, x = 50 }}\n\
             boundary = {{ west = 'periodic', east = 'periodic' }}"
        ));
        let eta = lab.read("snapshots.nc", "eta");
        let errors: Vec<_> = (0..400).map(|k| eta[400 + k] - eta[k]).collect();
        assert!(largest(&errors) < 0.03 * a, "{method}: {}", largest(&errors));
    }
}

#[test]
fn a_wall_at_the_beds_edge_is_a_mirror_and_keeps_the_volume() {
    let lab = Lab::new();
    lab.flume("pair.asc", |x| 0.1 * (bump(x - 40.0, 3.0) + bump(x - 60.0, 3.0)));
    lab.raster("half.asc", [1, 200], |_, _| -1.0);
    lab.raster("one.asc", [1, 200], |_, y| 0.1 * bump(y - 40.0, 3.0));
    for method in methods() {
        let whole =
            surface_after(&lab, 5.0, &format!("{method}\nbed = 'flat.asc'\nsurface = 'pair.asc'"));
        let half =
            surface_after(&lab, 5.0, &format!("{method}\nbed = 'half.asc'\nsurface = 'one.asc'"));
        (0..200).for_each(|k| assert_near(half[k], whole[k], 1e-5));
        assert_near(0.25 * half.iter().sum::<f64>(), 0.3 * std::f64::consts::PI.sqrt(), 1e-5);
    }
}

#[test]
fn a_long_wave_enters_by_a_driven_end_and_leaves_by_an_open_one() {
    let lab = Lab::new();
    let rows = (0..=200).map(|k| 0.1 * f64::from(k));
    let rows: String = rows.map(|t| format!("{t} {}\n", 0.001 * bump(t - 10.0, 3.0))).collect();
    lab.write("wave.txt", &rows);
    lab.raster("upright.asc", [1, 400], |_, _| -1.0);
    for (k, method) in methods().enumerate() {
        let (bed, sides, place) = [
            ("flat", "east = 'open', west", "x = 20, y = 0.1"),
            ("upright", "west = 'open', south = 'open', north", "x = 0.1, y = 80"),
        ][k / 2 % 2];
        let left = surface_after(
            &lab,
            60.0,
            &format!(
                "{method}\nbed = '{bed}.asc'\nboundary = {{ {sides} = {{ series = 'wave.txt' }} }}\n\
             gauge = [{{ name = 'g', {place} }}]"
            ),
        );
        let (at, crest) = peak(&lab.read("gauges.nc", "eta"));
        assert_near(crest, 0.001, 1e-5);
        assert_near(lab.read("gauges.nc", "time")[at], 10.0 + 20.0 / G.sqrt(), 0.1);
        assert!(largest(&left) < 1e-5, "{method}: {}", largest(&left));
    }
}

#[test]
fn a_wave_maker_gives_its_amplitude_with_either_scheme() {
    let lab = Lab::new();
    for scheme in ["crank-nicolson", "bdf3"] {
        lab.run(&format!(
            "{MODEL}\nscheme = '{scheme}'\nbed = 'flat.asc'\nduration_s = 60\n\
             sponge = {{ east = 30 }}\nsnapshot_times_s = [59, 60]\n\
             wave_maker = {{ regular = {{ amplitude_m = 0.001, period_s = 4 }} }}"
        ));
        let eta = lab.read("snapshots.nc", "eta");
        for k in (0..400).filter(|&k| (15.0..50.0).contains(&centre(k))) {
            assert_near(eta[k].hypot(eta[400 + k]), 0.001, 3e-5);
        }
    }
}

#[test]
fn friction_slows_a_current_as_mannings_law_says() {
    let lab = Lab::new();
    lab.run(&format!(
        "{MODEL}\nbed = 'flat.asc'\nduration_s = 20\nsnapshot_times_s = [20]\nvelocity_x = 1\n\
         manning = 0.05\nboundary = {{ west = 'periodic', east = 'periodic' }}"
    ));
    assert_near(
        lab.read("snapshots.nc", "velocity_x")[7],
        1.0 / (1.0 + G * 0.05 * 0.05 * 20.0),
        1e-4,
    );
}

#[test]
fn water_that_runs_dry_is_an_error_with_its_time_and_place() {
    let lab = Lab::new();
    lab.flume("shoal.asc", |x| -1.0 + 0.0098 * x);
    lab.flume("trough.asc", |x| -0.2 * bump(x - 50.0, 15.0));
    let case = format!("{MODEL}\nbed = 'shoal.asc'\nsurface = 'trough.asc'\nduration_s = 60");
    let (status, text) = lab.attempt(&case, &[]);
    assert_eq!(status, Some(1), "{text}");
    assert!(text.contains("ran dry at") && text.contains(" s, near ("), "{text}");
}

#[test]
fn open_ends_are_stable_on_cells_much_shorter_than_the_depth() {
    let lab = Lab::new();
    lab.raster("deep.asc", [120, 1], |_, _| -5.0);
    lab.raster("hump.asc", [120, 1], |x, _| 0.05 * bump(x - 15.0, 1.5));
    for method in methods() {
        let case = format!(
            "{method}\nbed = 'deep.asc'\nsurface = 'hump.asc'\n\
             boundary = {{ west = 'open', east = 'open' }}"
        );
        assert!(largest(&surface_after(&lab, 40.0, &case)) < 1e-4, "{method}");
    }
}
