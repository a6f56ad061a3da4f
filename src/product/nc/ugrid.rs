//! A mesh and the values on it, by the UGRID 1.0 conventions.

use netcdf::{FileMut, VariableMut};

use super::maps::write_crs;
use super::{Axis, DEFLATE_LEVEL, FILL, describe};
use crate::geo::Coordinates;
use crate::geo::mesh::Mesh;

const TOPOLOGY: &str = "mesh";
const CONNECTIVITY: &str = "face_nodes";
const FACE: &str = "face";
const NODE: &str = "node";

/// An upper bound on what [`write_mesh`] adds to a file.
pub fn bytes(mesh: &Mesh) -> usize {
    16 * mesh.nodes.len() + 28 * mesh.triangles.len()
}

/// The dimension, and the location, of the values on a mesh.
fn location(mesh: &Mesh) -> &'static str {
    if mesh.is_on_nodes() { NODE } else { FACE }
}

/// The centres of its cells take the names that a grid's coordinates have.
pub fn write_mesh(file: &mut FileMut, mesh: &Mesh) -> netcdf::Result<()> {
    file.add_attribute("Conventions", "CF-1.8 UGRID-1.0")?;
    file.add_dimension(NODE, mesh.nodes.len())?;
    file.add_dimension(FACE, mesh.triangles.len())?;
    file.add_dimension("corner", 3)?;
    let [x, y] = Axis::pair(mesh.coordinates);
    let of_nodes = match mesh.coordinates {
        Coordinates::LonLat => ["node_lon", "node_lat"],
        Coordinates::Metres => ["node_x", "node_y"],
    };
    for (n, axis) in [&x, &y].into_iter().enumerate() {
        let centres = (0..mesh.cells()).map(|cell| mesh.cell_centre(cell)[n]);
        axis.write(file, location(mesh), &centres.collect::<Vec<_>>())?;
        let nodes: Vec<f64> = mesh.nodes.iter().map(|node| node[n]).collect();
        Axis { name: of_nodes[n], ..*axis }.write(file, NODE, &nodes)?;
    }

    let mut corners = file.add_variable::<i32>(CONNECTIVITY, &[FACE, "corner"])?;
    corners.set_compression(DEFLATE_LEVEL, true)?;
    let meaning = "the nodes of each triangle, anticlockwise";
    describe(&mut corners, &[("cf_role", "face_node_connectivity"), ("long_name", meaning)])?;
    corners.put_attribute("start_index", 0)?;
    corners.put_values(bytemuck::cast_slice::<_, i32>(&mesh.triangles), ..)?;

    let mut topology = file.add_variable::<i32>(TOPOLOGY, &[])?;
    let attributes = [
        ("cf_role", "mesh_topology"),
        ("long_name", "mesh of triangles"),
        ("node_coordinates", &of_nodes.join(" ")),
        ("face_node_connectivity", CONNECTIVITY),
        ("face_dimension", FACE),
    ];
    describe(&mut topology, &attributes)?;
    if !mesh.is_on_nodes() {
        topology.put_attribute("face_coordinates", format!("{} {}", x.name, y.name))?;
    }
    topology.put_attribute("topology_dimension", 2)?;
    topology.put_value(0, ..)?;
    write_crs(file, mesh.coordinates)
}

/// One value per cell of the mesh, after any `earlier` dimensions.
pub fn add_variable<'f>(
    file: &'f mut FileMut,
    mesh: &Mesh,
    name: &str,
    earlier: &[&str],
) -> netcdf::Result<VariableMut<'f>> {
    let mut variable = file.add_variable::<f32>(name, &[earlier, &[location(mesh)]].concat())?;
    variable.set_chunking(&[vec![1; earlier.len()], vec![mesh.cells()]].concat())?;
    variable.set_compression(DEFLATE_LEVEL, true)?;
    variable.set_fill_value(FILL)?;
    let [x, y] = Axis::pair(mesh.coordinates).map(|axis| axis.name);
    let coordinates = format!("{x} {y}");
    describe(
        &mut variable,
        &[("mesh", TOPOLOGY), ("location", location(mesh)), ("coordinates", &coordinates)],
    )?;
    if mesh.coordinates == Coordinates::LonLat {
        variable.put_attribute("grid_mapping", "crs")?;
    }
    Ok(variable)
}
