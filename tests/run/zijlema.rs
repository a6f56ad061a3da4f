//! `non-hydrostatic`, on triangles.

use super::G;
use super::lab::{Lab, assert_near, bump, peak};

const MODEL: &str = "model = 'non-hydrostatic'\n";

/// A basin 25 by 15 m, with a rough beach, a cliff and an island.
fn rough_basin() -> Lab {
    let lab = Lab::new();
    lab.raster("rough.asc", [100, 60], |x, y| {
        let cliff = if x > 16.0 && y > 10.0 { 0.45 } else { 0.0 };
        (x - 20.0) / 20.0 + bump((x - 10.0).hypot(y - 6.0), 2.0) + 0.05 * (3.0 * y).sin() + cliff
    });
    lab
}

#[test]
fn still_water_stays_exactly_still_between_open_sides() {
    let lab = rough_basin();
    lab.run(&format!(
        "{MODEL}duration_s = 2\nbed = 'rough.asc'\nsurface = 0\nmesh = {{ size_m = 0.4 }}\n\
         boundary = {{ west = 'open', north = 'open' }}"
    ));
    let speeds = lab.read("field.nc", "max_speed");
    assert!(speeds.contains(&0.0) && !speeds.iter().any(|&speed| speed > 0.0));
}

#[test]
fn a_breaking_flood_keeps_its_volume_and_loses_energy_alike_on_any_threads() {
    let lab = rough_basin();
    lab.raster("dam.asc", [100, 60], |x, _| if x < 5.0 { 0.8 } else { 0.0 });
    let case = format!(
        "{MODEL}duration_s = 15\nbed = 'rough.asc'\nsurface = 'dam.asc'\nsnapshot_times_s = [15]\n\
         mesh = {{ size_m = 0.3 }}"
    );
    let [one, three] = ["1", "3"].map(|threads| {
        let (status, text) = lab.attempt(&case, &["--threads", threads]);
        assert!(status == Some(0) && !text.contains("no dry ground"), "{text}");
        lab.read("snapshots.nc", "depth")
    });
    assert!(one == three && one.iter().all(|&depth| depth >= 0.0));
    let [volume, energy] = ["volume", "energy"].map(|name| lab.read("totals.nc", name));
    assert_near(volume[20] / volume[0], 1.0, 1e-6);
    assert!(peak(&energy).0 == 0 && energy[20] < 0.7 * energy[0], "{energy:?}");
    // Twice the celerity behind the dam, which a front on a dry bed has.
    assert!(!lab.read("field.nc", "max_speed").iter().any(|&it| it > 2.0 * (1.8 * G).sqrt()));
}

#[test]
fn a_solitary_wave_keeps_its_height_and_speed() {
    let lab = Lab::new();
    lab.run(&format!(
        "{MODEL}duration_s = 12\nbed = 'flat.asc'\nsolitary = {{ height_m = 0.1, x = 20 }}\n\
         snapshot_times_s = [12]\nmesh = {{ size_m = 0.125 }}"
    ));
    let (crest, height) = peak(&lab.read("snapshots.nc", "eta"));
    assert_near(height, 0.1, 0.005);
    assert_near(lab.read("snapshots.nc", "x")[crest], 20.0 + 12.0 * (1.1 * G).sqrt(), 0.4);
}

#[test]
fn a_wave_comes_in_through_one_side_and_leaves_through_the_other() {
    let lab = Lab::new();
    let row = |k: i32| format!("{},{}\n", 0.1 * f64::from(k), 0.002 * bump((k - 90).into(), 30.0));
    lab.write("wave.csv", &(0..=180).map(row).collect::<String>());
    lab.run(&format!(
        "{MODEL}duration_s = 56\nbed = 'flat.asc'\ngauge = [{{ name = 'g', x = 30, y = 0.1 }}]\n\
         boundary = {{ west = {{ series = 'wave.csv' }}, east = 'open' }}\nmesh = {{}}"
    ));
    let (crest, height) = peak(&lab.read("gauges.nc", "eta"));
    assert_near(height, 0.002, 4e-5);
    assert_near(lab.read("gauges.nc", "time")[crest], 9.0 + 30.0 / G.sqrt(), 0.15);
    let energy = lab.read("totals.nc", "energy");
    assert!(energy[20] < 1e-3 * peak(&energy).1, "{energy:?}");
}

#[test]
fn friction_slows_a_current_as_manning_says() {
    let lab = Lab::new();
    lab.run(&format!(
        "{MODEL}duration_s = 8\nbed = 'flat.asc'\nvelocity_x = 1\nmanning = 0.1\nmesh = {{}}\n\
         boundary = {{ west = 'open', east = 'open' }}\ngauge = [{{ name = 'g', x = 50, y = 0.1 }}]"
    ));
    assert_near(lab.read("gauges.nc", "velocity_x")[1000], 1.0 / (1.0 + G * 0.01 * 8.0), 0.005);
}

#[test]
fn a_raised_bed_sends_half_of_its_hump_each_way() {
    let lab = Lab::new();
    lab.flume("rise.asc", |x| 0.002 * bump(x - 50.0, 8.0));
    lab.run(&format!(
        "{MODEL}duration_s = 8\nbed = 'flat.asc'\nuplift = [{{ time_s = 0, file = 'rise.asc' }}]\n\
         snapshot_times_s = [8]\nmesh = {{}}"
    ));
    let (crest, height) = peak(&lab.read("snapshots.nc", "eta"));
    assert_near(height, 0.001, 3e-5);
    assert_near((lab.read("snapshots.nc", "x")[crest] - 50.0).abs(), 8.0 * G.sqrt(), 0.6);
}

#[test]
fn a_mesh_whose_circumcentres_meet_is_refused_with_its_triangles() {
    let lab = Lab::new();
    lab.write(
        "square.msh",
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n5\n1 0 0 0\n2 0.25 0 0\n3 0.25 0.25 0\n\
         4 0 0.25 0\n5 0.45 0.125 0\n$EndNodes\n$Elements\n3\n7 2 0 1 2 3\n8 2 0 2 5 3\n\
         9 2 0 1 3 4\n$EndElements\n",
    );
    let case = "duration_s = 1\nbed = 'flat.asc'\nmesh = { file = 'square.msh' }";
    let (status, text) = lab.attempt(&format!("{MODEL}{case}"), &[]);
    assert!(status == Some(2) && text.contains("square.msh"), "{text}");
    assert!(text.contains("triangles 7 and 9."), "{text}");
    lab.run(case);
}
