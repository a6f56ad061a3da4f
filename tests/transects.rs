//! Transects, from `domain.toml` to the gauges of a forecast.

pub mod common;

use std::fs;

use common::{Ended, Scratch, assert_holds, event};

const SHORE: &str = "lon = 11.73\nlat = 1.0\nazimuth_deg = 90\nend_depth_m = 10\ncell_m = 50";

/// Builds the tiny domain again, with a transect named `line` in its site.
fn build(scratch: &Scratch, keys: &str) -> Ended {
    let spec = fs::read_to_string(scratch.path("domain.toml")).unwrap();
    scratch.write("with.toml", &format!("{spec}\n[[site.transect]]\nname = 'line'\n{keys}\n"));
    scratch.run("domain build with.toml --out tiny")
}

fn gauge(scratch: &Scratch, name: &str) -> Vec<f32> {
    let file = scratch.json("out/gauges.json");
    let gauges = file["gauges"].as_array().unwrap();
    let station = gauges.iter().position(|gauge| gauge["name"] == name).unwrap();
    let eta = scratch.variable("out/gauges.nc", "eta");
    eta.chunks(eta.len() / gauges.len()).nth(station).unwrap().to_vec()
}

fn crest(series: &[f32]) -> f32 {
    series.iter().copied().max_by(f32::total_cmp).unwrap()
}

/// A sea with no coast, 800 m deep at 11 E and 200 m less with each degree east, and a fault that
/// spans it from south to north. Its waves are plane, and nothing reflects them.
fn open_sea(start_lon: f64, azimuth_deg: f64, end_depth_m: f64) -> Scratch {
    let scratch = Scratch::with_domain();
    let row: String = (0..=30).map(|i| format!("{} ", 20 * i - 1100)).collect();
    let header = "ncols 31\nnrows 31\nxllcenter 9.5\nyllcenter -0.5\ncellsize 0.1\n";
    scratch.write("bed.asc", &format!("{header}{}", (row + "\n").repeat(31)));
    let spec = fs::read_to_string(scratch.path("domain.toml")).unwrap();
    let spec = spec.replace("11.76, east = 11.86", "10.7, east = 11.86");
    let spec = spec.replace("0.95, north = 1.05", "0.8, north = 1.2");
    scratch.write("domain.toml", &spec.replace("cell_m = 600", "cell_m = 1500\nnest = []"));
    let keys = format!(
        "lon = {start_lon}\nlat = 1\nazimuth_deg = {azimuth_deg}\nend_depth_m = {end_depth_m}\ncell_m = 300"
    );
    build(&scratch, &keys).expect(0);
    let fault = event("long").replace("length_km = 70", "length_km = 400");
    scratch.write("quake.toml", &fault.replace("slip_m = 12", "slip_m = 2"));
    scratch
}

#[test]
fn a_long_wave_reaches_the_end_as_it_does_in_the_nest() {
    let scratch = open_sea(11.4, 90.0, 680.0);
    scratch.run("forecast quake.toml --out out --gauge there,11.6,1").expect(0);
    let [line, nest] = ["line.end", "there"].map(|name| gauge(&scratch, name));
    let (height, nest_height) = (crest(&line), crest(&nest));
    assert!(
        nest_height > 0.1 && (height / nest_height - 1.0).abs() < 0.05,
        "{height} {nest_height}"
    );
    // Later the nest also holds what the ocean's edge has reflected.
    let apart: Vec<_> = line.iter().zip(&nest).take(85).map(|(a, b)| (a - b).abs()).collect();
    assert!(crest(&apart) < 0.1 * nest_height, "{line:?} {nest:?}");
}

#[test]
fn the_seabed_lifts_the_water_on_a_transect() {
    let scratch = open_sea(10.72, 90.0, 830.0);
    scratch.run("forecast quake.toml --out out --gauge there,10.85,1").expect(0);
    // No wave from the start could be there within a minute.
    let [line, nest] = ["line.end", "there"].map(|name| gauge(&scratch, name)[2]);
    assert!(nest > 0.1 && (line / nest - 1.0).abs() < 0.1, "{line} {nest}");
}

#[test]
fn a_transect_that_fails_says_when_and_where_and_its_site_keeps_its_map() {
    let scratch = Scratch::with_domain();
    scratch.write("quake.toml", &event("big"));
    scratch.run("forecast quake.toml --out plain").expect(0);
    build(&scratch, &SHORE.replace("end_depth_m = 10", "end_depth_m = 0.5")).expect(0);
    scratch.run("forecast quake.toml --out out").expect(0);
    let summary = scratch.json("out/forecast.json");
    assert_eq!(summary["state"], "complete");
    let said = summary["assumptions"].to_string();
    assert_holds(
        &said,
        &["Transect line stopped", "s after the origin", "m from its start (lon 11."],
    );
    for name in ["line.start", "line.middle", "line.end"] {
        let series = gauge(&scratch, name);
        assert!(series[0].is_finite() && series[series.len() - 1].is_nan(), "{series:?}");
    }
    let [with, without] = ["out", "plain"].map(|folder| {
        let heights = scratch.variable(&format!("{folder}/bay.nc"), "max_height");
        heights.into_iter().map(f32::to_bits).collect::<Vec<_>>()
    });
    assert!(with == without);
}

#[test]
fn samples_too_far_apart_for_the_waves_are_noted() {
    let scratch = open_sea(11.4, 90.0, 680.0);
    for (interval_s, is_noted) in [("15", false), ("400", true)] {
        let mut command = scratch.command(&format!("forecast quake.toml --out every-{interval_s}"));
        command.env("FORESHORE_SOLVER__GAUGE_INTERVAL_S", interval_s);
        Ended::from(command.output().unwrap()).expect(0);
        let said =
            scratch.json(&format!("every-{interval_s}/forecast.json"))["assumptions"].to_string();
        assert_eq!(said.contains("line.end has waves too short"), is_noted, "{said}");
    }
}

#[test]
fn a_transect_is_listed_and_one_that_cannot_run_is_refused_with_its_cause() {
    let scratch = Scratch::with_domain();
    for (right, wrong, cause) in [
        ("lon = 11.73", "lon = 11.84", "starts on land"),
        ("lon = 11.73", "lon = 10.1", "starts outside the site's nests"),
        ("azimuth_deg = 90", "azimuth_deg = 0", "leaves the site's nests"),
        ("90\nend_depth_m = 10\ncell_m = 50", "0\nend_depth_m = 10\ncell_m = 0.5", "20000 cells"),
        ("end_depth_m = 10", "end_depth_m = 500", "Start further out"),
        ("cell_m = 50", "cell_m = nan", "cell_m is NaN"),
        ("cell_m = 50", "cell_m = 50\nscheme = 'ssp-rk32'", "takes crank-nicolson, bdf3"),
    ] {
        let ended = build(&scratch, &SHORE.replace(right, wrong)).expect(2);
        assert_holds(&ended.stderr, &["site bay: transect line", cause]);
    }
    build(&scratch, SHORE).expect(0);
    assert_holds(&scratch.run("domain check tiny").expect(0).stdout, &["transect line  101"]);
}
