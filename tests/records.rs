//! Sea-level records correct a forecast, in a flat ocean off Japan with two buoys.

pub mod common;

use std::fmt::Write;
use std::fs;

use common::{Scratch, Service, assert_holds, wait_for};
use serde_json::Value;

const DOMAIN: &str = r#"
name = "flat"
gauge = [{ name = "north", lon = 148.0, lat = 40.0 }, { name = "south", lon = 148.0, lat = 36.5 }]
elevation = [{ file = "flat.asc" }]
ocean = { box = { west = 138.0, east = 152.0, south = 32.0, north = 44.0 }, cell_arcmin = 6 }
"#;
const BUOYS: [&str; 2] = ["north", "south"];
const FLAGS: &str = "--domain flat --hours 1.5";
const TRUE_MAGNITUDE: f64 = 8.7;

fn hypocentre(magnitude: f64) -> String {
    format!(
        "id = \"q\"\ntime = 2020-01-02T03:04:05Z\nlon = 143.0\nlat = 38.2\ndepth_km = 20\n\
         magnitude = {magnitude}\n"
    )
}

/// `told.toml` has far too low a magnitude, and `truth` is the forecast of the right one.
fn ocean() -> Scratch {
    let scratch = Scratch::with_domain();
    let header = "ncols 160\nnrows 140\nxllcorner 137\nyllcorner 31\ncellsize 0.1\n";
    scratch.write("flat.asc", &(header.to_owned() + &("-5000 ".repeat(160) + "\n").repeat(140)));
    scratch.write("flat.toml", DOMAIN);
    scratch.run("domain build flat.toml --out flat").expect(0);
    scratch.write("true.toml", &hypocentre(TRUE_MAGNITUDE));
    scratch.write("told.toml", &hypocentre(8.0));
    scratch.run(&format!("forecast true.toml {FLAGS} --out truth")).expect(0);
    fs::create_dir(scratch.path("records")).unwrap();
    scratch
}

/// A sample each minute from a day before origin, with a tide.
fn record(scratch: &Scratch, buoy: &str, minutes: i32, wave: impl Fn(f64) -> f64) {
    let mut text = "time,level\n".to_owned();
    for time_s in (-1440..=minutes).map(|minute| 60.0 * f64::from(minute)) {
        let tide_m = 0.6 * (std::f64::consts::TAU * time_s / 44_714.0 + 1.0).sin();
        let wave_m = if time_s > 0.0 { wave(time_s) } else { 0.0 };
        writeln!(text, "{time_s},{:.4}", 5000.0 + tide_m + wave_m).unwrap();
    }
    scratch.write("records/.part", &text);
    fs::rename(scratch.path("records/.part"), scratch.path(format!("records/{buoy}.csv"))).unwrap();
}

fn record_the_truth(scratch: &Scratch, minutes: i32) {
    let [time, eta] = ["time", "eta"].map(|name| scratch.variable("truth/gauges.nc", name));
    for (buoy, series) in BUOYS.iter().zip(eta.chunks(time.len())) {
        let at = |time_s: f64| series[time.partition_point(|&it| f64::from(it) < time_s)].into();
        record(scratch, buoy, minutes, at);
    }
}

fn assert_corrected(forecast: &Value) {
    assert_eq!(forecast["fit"]["used"], true, "{}", forecast["assumptions"]);
    assert_eq!(forecast["fit"]["seismic_magnitude"], 8.0);
    let magnitude = forecast["event"]["magnitude"].as_f64().unwrap();
    assert!((magnitude - TRUE_MAGNITUDE).abs() < 0.2, "{magnitude}");
}

fn replay(scratch: &Scratch, minutes: u32) -> Value {
    let command = format!("forecast told.toml {FLAGS} --records records --until {minutes} --out o");
    scratch.run(&command).expect(0);
    scratch.json("o/forecast.json")
}

#[test]
fn a_replay_corrects_the_source_once_a_buoy_has_seen_the_crest() {
    let scratch = ocean();
    record_the_truth(&scratch, 85);
    let early = replay(&scratch, 15);
    assert_eq!(early["event"]["magnitude"], 8.0);
    assert_holds(&early["assumptions"].to_string(), &["no deep-sea buoy has seen a crest yet"]);

    let late = replay(&scratch, 80);
    assert_corrected(&late);
    let highest = |file, name| scratch.variable(file, name).into_iter().fold(0.0, f32::max);
    let true_m = highest("truth/gauges.nc", "eta");
    assert!((highest("o/gauges.nc", "observed") / true_m - 1.0).abs() < 0.05);
    assert!((highest("o/gauges.nc", "eta") / true_m - 1.0).abs() < 0.25);

    let cached: Vec<_> = fs::read_dir(scratch.path("flat/responses")).unwrap().flatten().collect();
    assert_eq!(cached.len(), BUOYS.len());
    fs::write(cached[0].path(), "damaged").unwrap();
    assert_eq!(replay(&scratch, 80)["fit"], late["fit"]);
}

#[test]
fn a_buoy_that_no_earthquake_explains_leaves_the_seismic_source() {
    let scratch = ocean();
    let swings = |time_s: f64| 0.5 * (time_s / 42.0).sin() * f64::from(time_s > 900.0);
    record(&scratch, "north", 85, swings);
    let forecast = replay(&scratch, 80);
    assert_eq!(forecast["fit"]["used"], false);
    assert_eq!(forecast["event"]["magnitude"], 8.0);
    assert_holds(&forecast["assumptions"].to_string(), &["The seismic source is kept"]);
}

#[test]
fn the_service_shows_growing_records_and_then_revises() {
    let scratch = ocean();
    let service = Service::start(&scratch, FLAGS);
    scratch.write("inbox/told.toml", &hypocentre(8.0));
    let first = service.latest("q", 1, "complete");
    record_the_truth(&scratch, 20);
    let route = format!("{}records.json", first["url"].as_str().unwrap());
    wait_for("both records", || {
        (service.get(&route).1["records"][1]["name"] == "south").then_some(())
    });
    assert_eq!(service.get("/api/v1/forecasts/latest").1["revision"], 1);

    record_the_truth(&scratch, 85);
    let revised = wait_for("a fit to both buoys", || {
        let (_, latest) = service.get("/api/v1/forecasts/latest");
        (latest["fit"]["buoys"][1]["used"] == true && latest["state"] == "complete")
            .then_some(latest)
    });
    assert_corrected(&revised);
}
