use std::sync::Arc;

use super::*;
use crate::forecast::Maps;
use crate::geo::{Grid, Raster};
use crate::product::fixtures::beach;

fn header() -> Header {
    let origin_time = "2011-03-11T05:46:24Z".parse().unwrap();
    Header { title: "a \0 test".into(), origin_time: Some(origin_time), attributes: Vec::new() }
}

fn text(file: &netcdf::File, variable: &str, attribute: &str) -> String {
    let variable = file.variable(variable).unwrap();
    variable.attribute_value(attribute).unwrap().unwrap().try_into().unwrap()
}

fn values(file: &netcdf::File, name: &str) -> Vec<f32> {
    file.variable(name).unwrap().get_values(..).unwrap()
}

#[test]
fn maps_read_back_to_four_digits_across_ragged_and_empty_chunks() {
    let coordinates = Coordinates::Metres;
    let grid = Grid { coordinates, nx: 523, ny: 263, x0: 0.0, y0: 0.0, dx: 1.0, dy: 1.0 };
    let field = |value: fn(f64, f64) -> f64| Raster::from_fn(grid, value);
    let maps = Maps {
        mesh: None,
        elevation: Arc::new(field(|x, y| (x - 260.3) * (y / 70.0).exp())),
        sea: Arc::new(vec![true; grid.cells()]),
        still_level_m: 0.0,
        displacement: vec![0.0; grid.cells()],
        max_height: field(|x, y| (x - 300.0).sqrt() / (1.0 + y)).values,
        arrival_time: field(|x, y| 170.3 * x + 0.77 * y).values,
        flow: None,
    };
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    write_maps(&path, &header(), &maps).unwrap();

    let file = netcdf::open(&path).unwrap();
    for (name, exact) in [
        ("elevation", &maps.elevation.values),
        ("max_height", &maps.max_height),
        ("displacement", &maps.displacement),
    ] {
        for (read, exact) in values(&file, name).into_iter().zip(exact) {
            let close = (read - exact).abs() <= 3.1e-5 * exact.abs();
            assert!(if exact.is_nan() { read == FILL } else { close }, "{name}: {read}, {exact}");
        }
    }
    let seconds: Vec<f32> = maps.arrival_time.iter().map(|time| time.round_ties_even()).collect();
    assert!(values(&file, "arrival_time") == seconds);
    let direct = MapFile::open(&path).unwrap();
    for name in ["elevation", "max_height"] {
        let by_library = values(&file, name);
        for cell in (0..grid.cells()).step_by(4099).chain([grid.cells() - 1]) {
            assert_eq!(direct.value(name, cell).unwrap().unwrap_or(FILL), by_library[cell]);
        }
    }
    assert_eq!(text(&file, "x", "units"), "m");
    assert!(file.variable("crs").is_none() && file.variable("max_depth").is_none());
}

#[test]
fn longitudes_rise_through_the_date_line() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    write_maps(&path, &header(), &beach(1.0).maps).unwrap();
    let file = netcdf::open(&path).unwrap();
    let lon = values(&file, "lon");
    assert!(lon.is_sorted() && lon[0] < 180.0 && lon[19] > 180.0);
    assert_eq!(text(&file, "max_depth", "grid_mapping"), "crs");
}

#[test]
fn gauges_count_seconds_from_the_origin_and_hold_the_fill_value_while_dry() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    write_gauges(&path, &header(), Coordinates::LonLat, &beach(1.25).gauges, &[]).unwrap();
    let file = netcdf::open(&path).unwrap();
    assert_eq!(text(&file, "time", "units"), "seconds since 2011-03-11 05:46:24");
    assert_eq!(values(&file, "time"), [0.0, 15.0, 30.0]);
    assert_eq!(values(&file, "eta"), [0.0, 1.25, FILL]);
    assert_eq!(file.variable("station_name").unwrap().get_string(0).unwrap(), "pier");
}
