//! ocean.nc and SITE.nc: the maps of one grid or mesh.

use std::path::Path;

use netcdf::FileMut;

use super::chunks::{self, Precision};
use super::{Axis, DEFLATE_LEVEL, FILL, Header, check_room, create, describe, ugrid};
use crate::forecast::{Maps, MeshMaps};
use crate::geo::{Coordinates, Grid};
use crate::product::folder::Written;

const WGS84_WKT: &str = concat!(
    r#"GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],"#,
    r#"PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]"#
);

/// One variable of the file.
pub struct Layer<'a> {
    pub name: &'static str,
    long_name: &'static str,
    units: &'static str,
    pub precision: Precision,
    pub values: &'a [f32],
}

/// `maps` holds height, arrival, elevation and displacement, and `flow` the other three.
fn layers<'a>(
    header: &Header,
    maps: [&'a [f32]; 4],
    flow: Option<[&'a Vec<f32>; 3]>,
) -> Vec<Layer<'a>> {
    let layer = |name, long_name, units, values: &'a [f32]| Layer {
        name,
        long_name,
        units,
        precision: Precision::FourDigits,
        values,
    };
    let (height, arrival, ground, precision) = match header.origin_time {
        Some(_) => (
            "highest water surface above the sea level before the earthquake",
            "arrival of the wave after origin_time",
            "ground above the datum before the earthquake",
            Precision::Whole,
        ),
        None => (
            "highest water surface above still water",
            "arrival of the wave on the case's clock",
            "ground above the datum before any uplift",
            Precision::Full,
        ),
    };
    let mut layers = vec![
        layer("max_height", height, "m", maps[0]),
        // Plain `s`, so that readers keep numbers, with NaN where no wave came, and make no dates.
        Layer { precision, ..layer("arrival_time", arrival, "s", maps[1]) },
        layer("elevation", ground, "m", maps[2]),
        layer("displacement", "final uplift of the ground", "m", maps[3]),
    ];
    if let Some(flow) = flow {
        let flux = "greatest product of depth and squared speed";
        layers.extend([
            layer("max_depth", "greatest water depth", "m", flow[0]),
            layer("max_speed", "greatest depth-averaged speed", "m s-1", flow[1]),
            layer("max_momentum_flux", flux, "m3 s-2", flow[2]),
        ]);
    }
    layers
}

pub fn write_maps(path: &Path, header: &Header, maps: &Maps) -> Written {
    let Maps { max_height, arrival_time, elevation, displacement, .. } = maps;
    let flow = maps.flow.as_ref().map(|it| [&it.max_depth, &it.max_speed, &it.max_momentum_flux]);
    let layers = layers(header, [max_height, arrival_time, &elevation.values, displacement], flow);
    let grid = &elevation.grid;
    if let Some(odd) = layers.iter().find(|layer| layer.values.len() != grid.cells()) {
        return Err(format!("{} does not fit the grid", odd.name).into());
    }
    let mut file = create(path, header)?;
    file.add_attribute("still_level_m", maps.still_level_m)?;
    write_layers(path, file, grid, &layers)
}

/// SITE.ensemble.nc.
pub fn write_flood_odds(path: &Path, header: &Header, grid: &Grid, values: &[f32]) -> Written {
    let layer = Layer {
        name: "flood_probability",
        long_name: "share of the members that flood the land",
        units: "1",
        precision: Precision::Full,
        values,
    };
    write_layers(path, create(path, header)?, grid, &[layer])
}

fn write_layers(path: &Path, mut file: FileMut, grid: &Grid, layers: &[Layer]) -> Written {
    let dimensions = write_grid(&mut file, grid)?;
    for layer in layers {
        let mut variable = file.add_variable::<f32>(layer.name, &dimensions)?;
        variable.set_chunking(&chunks::shape(grid))?;
        variable.set_compression(DEFLATE_LEVEL, true)?;
        variable.set_fill_value(FILL)?;
        describe(&mut variable, &[("long_name", layer.long_name), ("units", layer.units)])?;
        if grid.coordinates == Coordinates::LonLat {
            variable.put_attribute("grid_mapping", "crs")?;
        }
    }
    file.close()?;
    chunks::write(path, grid, layers)
}

pub fn write_mesh_maps(
    path: &Path,
    header: &Header,
    still_level_m: f64,
    maps: &MeshMaps,
) -> Written {
    let MeshMaps { bed, displacement, extremes } = maps;
    let four = [&extremes.height[..], &extremes.arrival_s, &bed.elevation, displacement];
    let layers = layers(header, four, extremes.flow.as_ref().map(|flow| flow.each_ref()));
    check_room(path, ugrid::bytes(&bed.mesh) + layers.len() * size_of_val(four[0]))?;
    let mut file = create(path, header)?;
    file.add_attribute("still_level_m", still_level_m)?;
    ugrid::write_mesh(&mut file, &bed.mesh)?;
    for layer in &layers {
        let mut variable = ugrid::add_variable(&mut file, &bed.mesh, layer.name, &[])?;
        describe(&mut variable, &[("long_name", layer.long_name), ("units", layer.units)])?;
        let filled = layer.values.iter().map(|&value| if value.is_nan() { FILL } else { value });
        variable.put_values(&filled.collect::<Vec<_>>(), ..)?;
    }
    Ok(file.close()?)
}

/// Writes the coordinates, and returns the dimensions of a map.
pub fn write_grid(file: &mut FileMut, grid: &Grid) -> netcdf::Result<[&'static str; 2]> {
    let [x, y] = Axis::pair(grid.coordinates);
    let xs: Vec<f64> = (0..grid.nx).map(|i| grid.x(i)).collect();
    let ys: Vec<f64> = (0..grid.ny).map(|j| grid.y(j)).collect();
    for (axis, letter, values) in [(&y, "Y", ys), (&x, "X", xs)] {
        file.add_dimension(axis.name, values.len())?;
        axis.write(file, axis.name, &values)?.put_attribute("axis", letter)?;
    }
    write_crs(file, grid.coordinates)?;
    Ok([y.name, x.name])
}

pub fn write_crs(file: &mut FileMut, coordinates: Coordinates) -> netcdf::Result<()> {
    if coordinates == Coordinates::LonLat {
        let mut crs = file.add_variable::<i32>("crs", &[])?;
        describe(&mut crs, &[("grid_mapping_name", "latitude_longitude"), ("crs_wkt", WGS84_WKT)])?;
        crs.put_attribute("semi_major_axis", 6_378_137.0)?;
        crs.put_attribute("inverse_flattening", 298.257_223_563)?;
        crs.put_attribute("longitude_of_prime_meridian", 0.0)?;
        crs.put_value(0, ..)?;
    }
    Ok(())
}
