//! `foreshore run`, through the binary, against solutions that can be written down.

mod dispersive;
mod kazolea;
mod lab;
mod line;
mod mesh;
mod zijlema;
mod zones;

use std::fs;

use lab::{Lab, assert_near, bump, centre, peak};

const G: f64 = 9.81;
const MODELS: [&str; 2] = ["shallow-water", "linear"];

#[test]
fn a_series_comes_in_through_any_side_on_the_cases_clock_and_its_echo_leaves() {
    let lab = Lab::new();
    lab.raster("tall.asc", [1, 400], |_, _| -1.0);
    let row = |k: i32| {
        format!("{},{}\n", 265.0 + 0.1 * f64::from(k), 0.002 * bump((k - 60).into(), 20.0))
    };
    lab.write("wave.csv", &(0..=120).map(row).collect::<String>());
    let sides = [
        ("west", "flat", "x = 30, y = 0.1", "velocity_x", 1.0),
        ("east", "flat", "x = 70, y = 0.1", "velocity_x", -1.0),
        ("south", "tall", "x = 0.1, y = 30", "velocity_y", 1.0),
        ("north", "tall", "x = 0.1, y = 70", "velocity_y", -1.0),
    ];
    for (model, (side, bed, place, velocity, sign)) in
        MODELS.into_iter().flat_map(|model| sides.map(|side| (model, side)))
    {
        lab.run(&format!(
            "model = '{model}'\nstart_s = 265\nduration_s = 85\nbed = '{bed}.asc'\n\
             gauge_interval_s = 0.05\nboundary.{side} = {{ series = 'wave.csv' }}\n\
             gauge = [{{ name = 'g', {place} }}]"
        ));
        let [time, eta, u] = ["time", "eta", velocity].map(|name| lab.read("gauges.nc", name));
        assert_eq!((time.len(), time[0], time[1700]), (1701, 265.0, 350.0));
        let (crest, height) = peak(&eta[..600]);
        assert_near(height, 0.002, 4e-5);
        let moment: f64 = time.iter().zip(&eta[..600]).map(|(time, eta)| time * eta).sum();
        assert_near(moment / eta[..600].iter().sum::<f64>(), 271.0 + 30.0 / G.sqrt(), 0.05);
        assert_near(u[crest], sign * G.sqrt() * height, 1e-4);
        let energy = lab.read("totals.nc", "energy");
        assert!(energy[energy.len() - 1] < 1e-3 * peak(&energy).1, "{model} {side}: {energy:?}");
        // The wave is 1% of its height 2.146 widths ahead of its crest.
        let arrival = lab.read("field.nc", "arrival_time")[200];
        assert_near(arrival, 271.0 - 2.146 * 2.0 + 50.0 / G.sqrt(), 0.2);
    }
}

#[test]
fn a_standing_wave_keeps_its_volume_and_trades_its_energy() {
    let lab = Lab::new();
    lab.flume("cosine.asc", |x| 0.001 * (std::f64::consts::PI * x / 50.0).cos());
    let period_s = 100.0 / G.sqrt();
    let energy_j = 1000.0 * G * 1e-6 / 4.0 * 25.0;
    for (model, sides) in MODELS.into_iter().flat_map(|m| [(m, "wall"), (m, "periodic")]) {
        lab.run(&format!(
            "model = '{model}'\nduration_s = {period_s}\nbed = 'flat.asc'\nsurface = 'cosine.asc'\n\
             totals_interval_s = {}\nsnapshot_interval_s = {}\n\
             [boundary]\nwest = '{sides}'\neast = '{sides}'",
            period_s / 4.0,
            period_s / 2.0
        ));
        let [volume, kinetic, potential] =
            ["volume", "kinetic_energy", "potential_energy"].map(|v| lab.read("totals.nc", v));
        assert_eq!(volume.len(), 5);
        for quarter in 0..5 {
            let moving = (quarter % 2) as f64;
            assert_near(volume[quarter], 25.0, 1e-6);
            assert_near(kinetic[quarter], moving * energy_j, 0.01 * energy_j);
            assert_near(potential[quarter], (1.0 - moving) * energy_j, 0.01 * energy_j);
        }
        let eta = lab.read("snapshots.nc", "eta");
        assert_eq!(eta.len(), 3 * 400);
        assert_near(eta[400], -0.001, 1e-5);
    }
}

#[test]
fn a_dam_breaks_as_ritter_found_and_a_dry_gauge_reads_the_bed() {
    let lab = Lab::new();
    lab.flume("dam.asc", |x| if x < 50.0 { 0.0 } else { -9999.0 });
    lab.run(
        "duration_s = 4\nbed = 'flat.asc'\nsurface = 'dam.asc'\nsnapshot_times_s = [4, 0]\n\
         gauge = [{ name = 'dam', x = 50, y = 0.1 }, { name = 'far', x = 99, y = 0.1 }]",
    );
    assert_eq!(lab.read("snapshots.nc", "time"), [0.0, 4.0]);
    assert_eq!(lab.read("gauges.nc", "x"), [50.0, 99.0]);
    let [eta, depth, u] = ["eta", "depth", "velocity_x"].map(|name| lab.read("gauges.nc", name));
    assert_near(depth[1000], 4.0 / 9.0, 0.01);
    assert_near(u[1000], 2.0 / 3.0 * G.sqrt(), 0.05);
    assert!(eta[1001..].iter().all(|&eta| eta == -1.0) && peak(&depth[1001..]).1 == 0.0);
    assert!(lab.read("field.nc", "max_height")[399].is_nan());
}

#[test]
fn friction_slows_a_current_whether_given_as_a_value_or_a_map() {
    let lab = Lab::new();
    lab.raster("rough.asc", [410, 3], |_, _| 0.05);
    for manning in ["0.05", "'rough.asc'"] {
        lab.run(&format!(
            "duration_s = 20\nbed = 'flat.asc'\nvelocity_x = 1\nmanning = {manning}\n\
             scheme = 'ssp-rk33'\nsnapshot_times_s = [20]\n\
             boundary = {{ west = 'periodic', east = 'periodic' }}"
        ));
        let u = lab.read("snapshots.nc", "velocity_x")[7];
        assert_near(u, 1.0 / (1.0 + G * 0.05 * 0.05 * 20.0), 0.003);
    }
}

#[test]
fn a_solitary_wave_goes_one_way_above_the_still_level_and_leaves_nothing_behind() {
    let lab = Lab::new();
    lab.flume("depths.asc", |_| 0.25);
    lab.run(
        "duration_s = 45\nbed = { file = 'depths.asc', positive = 'down' }\nstill_level_m = 0.75\n\
         snapshot_times_s = [5, 45]\nboundary = { west = 'open', east = 'open' }\n\
         [solitary]\nheight_m = 0.02\nx = 90\ndirection_deg = 180",
    );
    let eta = lab.read("snapshots.nc", "eta");
    let (crest, height) = peak(&eta[..400]);
    assert_near(height, 0.02, 2e-4);
    // The limiter flattens the crest over a few cells.
    assert_near(centre(crest), 90.0 - 5.0 * (3.0 * (G * 1.02).sqrt() - 2.0 * G.sqrt()), 0.75);
    assert!(eta[400..].iter().all(|eta| eta.abs() < 1e-4));
}

#[test]
fn a_rising_bed_lifts_the_water_whether_given_as_rasters_or_frames() {
    let lab = Lab::new();
    lab.flume("none.asc", |_| 0.0);
    lab.flume("some.asc", |_| 0.2);
    let mut file = netcdf::create(lab.0.path().join("frames.nc")).unwrap();
    for (name, values) in [("time", [11.0, 13.0]), ("y", [50.0, -50.0]), ("x", [0.0, 100.0])] {
        file.add_dimension(name, 2).unwrap();
        file.add_variable::<f64>(name, &[name]).unwrap().put_values(&values, ..).unwrap();
    }
    let mut uplift = file.add_variable::<f32>("uplift", &["time", "y", "x"]).unwrap();
    uplift.put_values(&[[0.0_f32; 4], [0.2; 4]].concat(), ..).unwrap();
    file.close().unwrap();
    let rasters = "[{ time_s = 11, file = 'none.asc' }, { time_s = 13, file = 'some.asc' }]";
    for (model, uplift) in MODELS.into_iter().flat_map(|m| [(m, rasters), (m, "'frames.nc'")]) {
        lab.run(&format!(
            "model = '{model}'\nstart_s = 10\nduration_s = 4\nbed = 'flat.asc'\nuplift = {uplift}\n\
             snapshot_times_s = [10.5, 12, 14]"
        ));
        let eta = lab.read("snapshots.nc", "eta");
        for (snapshot, expected) in eta.chunks(400).zip([0.0, 0.1, 0.2]) {
            snapshot.iter().for_each(|&eta| assert_near(eta, expected, 1e-5));
        }
        lab.read("totals.nc", "volume").into_iter().for_each(|v| assert_near(v, 25.0, 1e-3));
        assert_near(lab.read("field.nc", "displacement")[9], 0.2, 1e-4);
    }
}

#[test]
fn runup_follows_synolakis_law() {
    let lab = Lab::new();
    lab.flume("beach.asc", |x| ((x - 90.0) / 10.0).max(-1.0));
    let text =
        lab.run("duration_s = 22\nbed = 'beach.asc'\nsolitary = { height_m = 0.03, x = 55 }");
    let runup = text.lines().find_map(|line| line.strip_prefix("Run-up")).unwrap();
    let runup: f64 = runup.split_whitespace().next().unwrap().parse().unwrap();
    assert_near(runup, 2.831 * 10_f64.sqrt() * 0.03_f64.powf(1.25), 0.012);
}

#[test]
fn files_are_found_under_the_data_folder_and_only_a_runs_own_are_replaced() {
    let (lab, data) = (Lab::new(), Lab::new());
    data.flume("far.asc", |_| -2.0);
    let case = "duration_s = 1\nbed = 'far.asc'\nsnapshot_times_s = [1]";
    assert_eq!(lab.attempt(case, &["--data", data.0.path().to_str().unwrap()]).0, Some(0));
    assert_eq!(lab.files(), ["field.nc", "field.png", "snapshots.nc", "totals.nc"]);

    let plain = "duration_s = 1\nbed = 'flat.asc'";
    lab.write("out/notes.txt", "mine");
    lab.run(plain);
    assert_eq!(lab.files(), ["field.nc", "field.png", "notes.txt", "totals.nc"]);

    lab.write("out/gauges.nc", "mine");
    let (status, text) = lab.attempt(plain, &[]);
    assert!(status == Some(2) && text.contains("gauges.nc is not from an earlier run"), "{text}");
    assert_eq!(fs::read(lab.0.path().join("out/gauges.nc")).unwrap(), b"mine");
}

#[test]
fn a_faulty_case_is_refused_with_its_cause_before_anything_is_written() {
    let lab = Lab::new();
    lab.flume("holed.asc", |x| if x < 1.0 { -9999.0 } else { -1.0 });
    lab.flume("land.asc", |_| 1.0);
    lab.raster("short.asc", [10, 1], |_, _| 0.0);
    lab.write("late.csv", "265,0\n266,1");
    let degrees = "ncols 2\nnrows 1\nxllcorner 140\nyllcorner 40\ncellsize 0.01\n-4000 -4000";
    lab.write("degrees.asc", degrees);
    let gauge = "{ name = 'g', x = 1, y = 0.1 }";
    let added = [
        ("maning = 0.1", "unknown field `maning`"),
        ("format = 2\nnew = 1", "format 2"),
        ("manning = -1", "manning: the value is -1"),
        ("start_s = nan", "start_s is NaN"),
        ("model = 'linear'\nmanning = 0.02", "no friction"),
        ("boundary.west = 'sponge'", "`wall`, `open`, `periodic`"),
        ("boundary.west = 'periodic'", "both be periodic"),
        ("model = 'linear'\nboundary = { south = 'periodic', north = 'periodic' }", "west to east"),
        ("boundary.west.series = 'late.csv'", "set start_s"),
        ("boundary.west.series = 'lost.csv'", "there is no lost.csv beside the case file"),
        ("surface = 'short.asc'", "but the bed covers x 0 to 100"),
        ("velocity_x = 'holed.asc'", "no value in the water at (0.125, 0.125)"),
        ("surface = 0\nsolitary = { height_m = 0.1, x = 5 }", "either [solitary]"),
        ("solitary = { height_m = 0.1, x = 500 }", "not over water"),
        ("gauge = [{ name = 'g', x = 101, y = 0 }]", "gauge g at (101, 0) is outside the bed"),
        (&format!("gauge = [{gauge}, {gauge}]"), "two gauges are named g"),
        (&format!("gauge = [{gauge}]\ngauge_interval_s = 1e-6"), "the limit here is 20000000"),
        ("snapshot_interval_s = 1e-4", "the limit here is 10000"),
        ("snapshot_times_s = [31]", "must be from 0 to 30"),
        ("uplift = [{ time_s = 40, file = 'land.asc' }]", "the run ends at 30 s"),
        ("uplift = 'land.asc'", "must be NetCDF"),
    ]
    .map(|(lines, cause)| (format!("duration_s = 30\nbed = 'flat.asc'\n{lines}"), cause));
    let beds = [("holed", "no value at"), ("land", "no water"), ("degrees", "in degrees")]
        .map(|(bed, cause)| (format!("duration_s = 1\nbed = '{bed}.asc'"), cause));
    let endless = [("duration_s = 1e7\nbed = 'flat.asc'".to_owned(), "steps; the limit")];
    for (case, cause) in added.into_iter().chain(beds).chain(endless) {
        let (status, text) = lab.attempt(&case, &[]);
        assert!(status == Some(2) && text.contains(cause), "{case}\n{text}");
        assert!(!lab.0.path().join("out").exists());
    }
}
