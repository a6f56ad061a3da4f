//! `non-hydrostatic` as a site's model.

pub mod common;

use std::fs;

use common::{Scratch, assert_holds, event};

/// A channel in Gmsh 2.2, of triangles with sides of 1 m, in water 3000 m deep. It is open only at
/// its ends, so the pressure has to be carried along all 3 km of it.
fn channel() -> String {
    const NODES: usize = 6000;
    let node = |k: usize| {
        let (lon, lat) = (11.05 + 4.5e-6 * k as f64, 1.0 + 7.8e-6 * (k % 2) as f64);
        format!("{} {lon} {lat} 0\n", k + 1)
    };
    let triangle = |k: usize| format!("{k} 2 0 {k} {} {}\n", k + 1 + k % 2, k + 2 - k % 2);
    format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n1 1 \"open\"\n$EndPhysicalNames\n\
         $Nodes\n{NODES}\n{}$EndNodes\n$Elements\n{NODES}\n{}{} 1 2 1 1 1 2\n{NODES} 1 2 1 1 {} {NODES}\n\
         $EndElements\n",
        (0..NODES).map(node).collect::<String>(),
        (1..NODES - 1).map(triangle).collect::<String>(),
        NODES - 1,
        NODES - 1,
    )
}

#[test]
fn a_site_whose_solve_does_not_converge_fails_alone_with_its_time_and_place() {
    let scratch = Scratch::with_domain();
    scratch.write("quake.toml", &event("big"));
    scratch.write("channel.msh", &channel());
    let spec = fs::read_to_string(scratch.path("domain.toml")).unwrap();
    let model = "model = 'non-hydrostatic'";
    let site = "[[site]]\nname = 'channel'\ncell_m = 600\nnest = []\nmesh = { file = 'channel.msh' }\n\
                box = { west = 11.0, east = 11.1, south = 0.95, north = 1.05 }";
    scratch.write("two.toml", &format!("{spec}{model}\nmesh = {{}}\n{site}\n{model}\n"));
    scratch.run("domain build two.toml --out tiny").expect(0);
    let ended = scratch.run("forecast quake.toml --out out");
    let summary = scratch.json("out/forecast.json");
    let site = |name: &str| {
        summary["sites"].as_array().unwrap().iter().find(|site| site["name"] == name).unwrap()
    };
    assert_eq!(site("channel")["threat"], "failed", "{}{}", ended.stdout, ended.stderr);
    assert_holds(&site("channel").to_string(), &["did not converge at ", " s, near (11.0"]);
    assert_ne!(site("bay")["threat"], "failed");
    assert!(scratch.variable("out/bay.nc", "max_height").iter().any(|&height| height > 0.5));
}
