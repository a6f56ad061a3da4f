//! Cases on triangles.

use super::G;
use super::lab::{Lab, assert_near, bump, peak};

const PULSE: &str = "duration_s = 20\nbed = 'flat.asc'\nsnapshot_times_s = [20]\n\
                     gauge = [{ name = 'g', x = 30, y = 0.1 }]\n\
                     boundary = { west = { series = 'wave.csv' } }\n";

fn lab_with_a_wave() -> Lab {
    let lab = Lab::new();
    let row =
        |k: i32| format!("{},{}\n", 0.05 * f64::from(k), 1e-3 * bump(f64::from(k - 100), 30.0));
    lab.write("wave.csv", &(0..200).map(row).collect::<String>());
    lab
}

/// The flume of `flat.asc` in Gmsh 2.2, as two triangles to each of 400 squares.
fn flume_mesh(change: impl Fn(usize, [usize; 3]) -> [usize; 3]) -> String {
    let node =
        |k: usize| format!("{} {} {} 0\n", k + 1, 0.25 * (k / 2) as f64, 0.25 * (k % 2) as f64);
    let triangle = |k: usize| {
        let first = k / 2 * 2 + 1;
        let nodes = if k.is_multiple_of(2) { [0, 2, 3] } else { [0, 3, 1] };
        let [a, b, c] = change(k + 1, nodes.map(|node| first + node));
        format!("{} 2 0 {a} {b} {c}\n", k + 1)
    };
    let (nodes, triangles): (String, String) =
        ((0..802).map(node).collect(), (0..800).map(triangle).collect());
    format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n802\n{nodes}$EndNodes\n\
         $Elements\n800\n{triangles}$EndElements\n"
    )
}

#[test]
fn a_wave_crosses_a_made_or_a_read_mesh_at_its_speed_and_height() {
    let lab = lab_with_a_wave();
    lab.write("flume.msh", &flume_mesh(|_, nodes| nodes));
    for mesh in ["size_m = 0.2", "file = 'flume.msh'"] {
        assert!(lab.run(&format!("{PULSE}[mesh]\n{mesh}")).contains(" triangles of "));
        let (index, height) = peak(&lab.read("gauges.nc", "eta"));
        assert_near(lab.read("gauges.nc", "time")[index], 5.0 + 30.0 / G.sqrt(), 0.1);
        assert_near(height, 1e-3, 3e-5);
        let (index, _) = peak(&lab.read("snapshots.nc", "eta"));
        assert_near(lab.read("snapshots.nc", "x")[index], 15.0 * G.sqrt(), 0.5);
        assert_near(lab.read("field.raster.nc", "max_height")[120], 1e-3, 3e-5);
        let [energy, balance] =
            ["energy", "energy_balance"].map(|it| lab.read("totals.nc", it)[20]);
        assert_near(energy / balance, 1.0, 0.01);
    }
}

#[test]
fn the_field_of_one_run_is_the_mesh_of_the_next_and_a_grid_leaves_no_raster_behind() {
    let lab = lab_with_a_wave();
    lab.run(&format!("{PULSE}[mesh]\nsize_m = 0.2"));
    let first = peak(&lab.read("gauges.nc", "eta")).1;
    std::fs::rename(lab.0.path().join("out/field.nc"), lab.0.path().join("ugrid.nc")).unwrap();
    std::fs::remove_file(lab.0.path().join("out/field.png")).unwrap();
    lab.run(&format!("{PULSE}[mesh]\nfile = 'ugrid.nc'"));
    assert_near(peak(&lab.read("gauges.nc", "eta")).1, first, 1e-8);
    lab.run(PULSE);
    assert!(!lab.files().contains(&"field.raster.nc".into()));
}

#[test]
fn a_case_that_no_mesh_can_run_is_refused_with_its_cause() {
    let lab = lab_with_a_wave();
    lab.write(
        "turned.msh",
        &flume_mesh(|k, [a, b, c]| if k == 77 { [b, a, c] } else { [a, b, c] }),
    );
    lab.write("far.msh", &flume_mesh(|_, nodes| nodes).replace("802 100 ", "802 130 "));
    for (keys, cause) in [
        ("mesh = { file = 'turned.msh' }", "turned.msh: triangle 77 is inverted"),
        ("mesh = { file = 'far.msh' }", "it covers 0 to 130 by 0 to 0.25"),
        ("mesh = { file = 'far.msh', size_m = 1 }", "either file or size_m"),
        ("mesh = { size_m = 0.0002 }", "the limit is 10 million"),
        ("mesh = { size_m = 0.2, largest_m = 0.1 }", "largest_m is 0.1"),
        ("mesh = {}\nmodel = 'linear'", "the linear model cannot run on a mesh"),
        ("flux = 'fvcf'", "flux is fvcf, but the shallow-water model on a grid takes hllc"),
    ] {
        let (status, text) = lab.attempt(&format!("{PULSE}{keys}"), &[]);
        assert!(status == Some(2) && text.contains(cause), "{text}");
    }
}
