//! Wave makers and sponges.

use std::f64::consts::TAU;

use super::G;
use super::lab::{Lab, assert_near, bump, centre, peak};

const METHODS: [&str; 3] = ["model = 'linear'", "", "mesh = { size_m = 0.25 }"];

#[test]
fn a_regular_wave_has_its_amplitude_and_a_sponge_sends_none_back() {
    let lab = Lab::new();
    lab.raster("upright.asc", [1, 400], |_, _| -1.0);
    let wave = "regular = { amplitude_m = 1e-4, period_s = 6 }";
    for (bed, from, to) in [("flat", "west", "east"), ("upright", "north", "south")] {
        for method in METHODS {
            lab.run(&format!(
                "{method}\nduration_s = 90\nbed = '{bed}.asc'\nsponge = {{ {to} = 20 }}\n\
                 snapshot_times_s = [88.5, 90]\nwave_maker = {{ side = '{from}', {wave} }}"
            ));
            // Two surfaces a quarter of a period apart tell the waves that go either way.
            let [eta, along] = ["eta", if bed == "flat" { "x" } else { "y" }]
                .map(|it| lab.read("snapshots.nc", it));
            let between: Vec<_> =
                (0..along.len()).filter(|&k| (22.0..78.4).contains(&along[k])).collect();
            let [a, b] = [1.0, -1.0].map(|way| {
                let [re, im] = between.iter().fold([0.0; 2], |[re, im], &k| {
                    let (sin, cos) = (way * TAU * along[k] / (6.0 * G.sqrt())).sin_cos();
                    let (first, second) = (eta[k], eta[along.len() + k]);
                    [re + first * cos - second * sin, im + first * sin + second * cos]
                });
                re.hypot(im) / between.len() as f64
            });
            assert_near(a.max(b), 1e-4, 1e-6);
            assert_near(a.min(b), 0.0, 1e-6);
        }
    }
}

#[test]
fn a_recorded_wave_passes_the_inner_edge_on_time_and_its_echo_is_absorbed() {
    let lab = Lab::new();
    let record = |t: f64| 1e-3 * bump(t - 120.0, 4.0) * (TAU * t / 7.0).sin();
    let row =
        |k| format!("{},{}\n", 100.0 + 0.1 * f64::from(k), record(100.0 + 0.1 * f64::from(k)));
    lab.write("wave.csv", &(0..400).map(row).collect::<String>());
    lab.run(
        "start_s = 100\nduration_s = 110\nbed = 'flat.asc'\ngauge = [{ name = 'g', x = 30, y = 0.1 }]\n\
         wave_maker = { series = 'wave.csv', width_m = 20 }",
    );
    for (time_s, eta) in lab.read("gauges.nc", "time").into_iter().zip(lab.read("gauges.nc", "eta"))
    {
        let [first, echo] = [10.0, 150.0].map(|way_m| record(time_s - way_m / G.sqrt()));
        assert_near(eta, first + echo, if (155.0..181.0).contains(&time_s) { 1e-4 } else { 3e-5 });
    }
}

#[test]
fn a_random_sea_has_its_significant_height_and_follows_its_seed() {
    let lab = Lab::new();
    let sea = |seed: u32| {
        lab.run(&format!(
            "duration_s = 1500\nbed = 'flat.asc'\nsponge = {{ east = 40 }}\ngauge_interval_s = 0.25\n\
             gauge = [{{ name = 'g', x = {}, y = 0.1 }}]\n[wave_maker]\n\
             jonswap = {{ significant_height_m = 0.004, peak_period_s = 10, seed = {seed} }}",
            centre(140)
        ));
        lab.read("gauges.nc", "eta")
    };
    let (first, again, other) = (sea(1), sea(1), sea(2));
    let variance = first.iter().map(|eta| eta * eta).sum::<f64>() / first.len() as f64;
    assert_near(4.0 * variance.sqrt(), 0.004, 1.2e-4);
    assert!(first == again && peak(&first).0 != peak(&other).0);
}

#[test]
fn a_zone_that_could_not_work_is_refused_with_its_cause() {
    let lab = Lab::new();
    lab.flume("beach.asc", |x| x / 50.0 - 1.0);
    let maker = |wave: &str| format!("wave_maker = {{ regular = {{ {wave} }} }}");
    let fair = maker("amplitude_m = 0.01, period_s = 6");
    for (bed, keys, cause) in [
        ("flat", maker("amplitude_m = 0.01, period_s = 0.3"), "too short for this model"),
        ("flat", maker("amplitude_m = 0.9, period_s = 6"), "too high for water 1.0000 m deep"),
        ("flat", maker("amplitude_m = 0.01, period_s = 60"), "wave_maker: its width is 187"),
        ("flat", "wave_maker = {}".into(), "one of regular, jonswap and series"),
        ("flat", "sponge = { east = 0.3 }".into(), "sponge.east: its width is 0.3"),
        ("flat", format!("{fair}\nsponge = {{ east = 90 }}"), "overlaps the wave maker"),
        ("beach", fair.clone(), "must be level"),
        ("beach", "sponge = { east = 10 }".into(), "sponge.east: this side is all land"),
    ] {
        let (status, text) =
            lab.attempt(&format!("duration_s = 1\nbed = '{bed}.asc'\n{keys}"), &[]);
        assert!(status == Some(2) && text.contains(cause), "{text}");
    }
}
