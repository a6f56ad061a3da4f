//! The files of a study that run through time: gauges.nc, snapshots.nc and totals.nc.

use std::error::Error;
use std::path::{Path, PathBuf};

use netcdf::{Extent, FileMut};

use super::gauges::write_names;
use super::maps::write_grid;
use super::{Axis, DEFLATE_LEVEL, FILL, Header, check_room, chunks, create, describe, ugrid};
use crate::geo::{Cells, Coordinates};
use crate::product::folder::Written;
use crate::solver::Water;
use crate::study::{Study, Totals};

/// Name, meaning, units, and where the value is.
type Quantity<Of, T> = (&'static str, &'static str, &'static str, fn(&Of) -> T);

const WATER: [Quantity<Water, f32>; 4] = [
    ("eta", "water surface above still water; the bed where dry", "m", |water| water.eta),
    ("depth", "water depth", "m", |water| water.h),
    ("velocity_x", "depth-averaged velocity toward +x", "m s-1", |water| water.u),
    ("velocity_y", "depth-averaged velocity toward +y", "m s-1", |water| water.v),
];

const TOTALS: [Quantity<Totals, f64>; 4] = [
    ("volume", "volume of water", "m3", |totals| totals.volume_m3),
    ("kinetic_energy", "kinetic energy", "J", |totals| totals.kinetic_j),
    ("potential_energy", "potential energy above still water's", "J", |totals| totals.potential_j),
    ("energy", "kinetic and potential energy", "J", Totals::energy_j),
];

/// A case has no date, but CF demands one, so its clock starts at the Unix epoch.
fn write_times(file: &mut FileMut, times_s: &[f64]) -> netcdf::Result<()> {
    file.add_dimension("time", times_s.len())?;
    let mut time = file.add_variable::<f64>("time", &["time"])?;
    describe(&mut time, &[("long_name", "time on the case's clock"), ("standard_name", "time")])?;
    describe(&mut time, &[("units", "seconds since 1970-01-01 00:00:00"), ("axis", "T")])?;
    time.put_attribute("calendar", "proleptic_gregorian")?;
    time.put_values(times_s, ..)
}

pub fn write_gauges(path: &Path, header: &Header, study: &Study, series: &[Vec<Water>]) -> Written {
    let (gauges, times_s) = (&study.case.gauges, &study.schedule.gauges_s);
    check_room(path, size_of::<Water>() * (gauges.len() + 1) * times_s.len())?;
    let mut file = create(path, header)?;
    write_names(&mut file, &gauges.iter().map(|gauge| gauge.name.as_str()).collect::<Vec<_>>())?;
    write_times(&mut file, times_s)?;
    let [x, y] = Axis::pair(Coordinates::Metres);
    x.write(&mut file, "station", &gauges.iter().map(|gauge| gauge.x).collect::<Vec<_>>())?;
    y.write(&mut file, "station", &gauges.iter().map(|gauge| gauge.y).collect::<Vec<_>>())?;
    for (name, long_name, units, value) in WATER {
        let mut variable = file.add_variable::<f32>(name, &["station", "time"])?;
        variable.set_compression(DEFLATE_LEVEL, true)?;
        variable.set_fill_value(FILL)?;
        describe(&mut variable, &[("long_name", long_name), ("units", units)])?;
        variable.put_attribute("coordinates", "y x station_name")?;
        variable.put_values(&series.iter().flatten().map(value).collect::<Vec<_>>(), ..)?;
    }
    Ok(file.close()?)
}

pub fn write_totals(path: &Path, header: &Header, totals: &[Totals]) -> Written {
    check_room(path, 2 * size_of_val(totals))?;
    let mut file = create(path, header)?;
    write_times(&mut file, &totals.iter().map(|totals| totals.time_s).collect::<Vec<_>>())?;
    for (name, long_name, units, value) in TOTALS {
        let mut variable = file.add_variable::<f64>(name, &["time"])?;
        describe(&mut variable, &[("long_name", long_name), ("units", units)])?;
        variable.put_values(&totals.iter().map(value).collect::<Vec<_>>(), ..)?;
    }
    let first = totals[0].energy_j() - totals[0].gained_j.unwrap_or(0.0);
    let balance = totals.iter().map(|totals| Some(first + totals.gained_j?));
    if let Some(balance) = balance.collect::<Option<Vec<_>>>() {
        let mut variable = file.add_variable::<f64>("energy_balance", &["time"])?;
        let meaning = "first energy, plus the work of the edges and the bed, less that of friction";
        describe(&mut variable, &[("long_name", meaning), ("units", "J")])?;
        variable.put_values(&balance, ..)?;
    }
    Ok(file.close()?)
}

/// snapshots.nc, filled as the run goes so that no more than one snapshot is in memory.
pub struct Snapshots {
    file: FileMut,
    path: PathBuf,
}

impl Snapshots {
    pub fn create(
        path: &Path,
        header: &Header,
        cells: Cells,
        times_s: &[f64],
    ) -> Result<Self, Box<dyn Error>> {
        let mut file = create(path, header)?;
        write_times(&mut file, times_s)?;
        match cells {
            Cells::Grid(grid) => {
                let ([y, x], [rows, columns]) = (write_grid(&mut file, grid)?, chunks::shape(grid));
                for (name, long_name, units, _) in WATER {
                    let mut variable = file.add_variable::<f32>(name, &["time", y, x])?;
                    variable.set_chunking(&[1, rows, columns])?;
                    variable.set_compression(DEFLATE_LEVEL, true)?;
                    variable.set_fill_value(FILL)?;
                    describe(&mut variable, &[("long_name", long_name), ("units", units)])?;
                }
            }
            Cells::Mesh(mesh) => {
                check_room(path, ugrid::bytes(mesh))?;
                ugrid::write_mesh(&mut file, mesh)?;
                for (name, long_name, units, _) in WATER {
                    let mut variable = ugrid::add_variable(&mut file, mesh, name, &["time"])?;
                    describe(&mut variable, &[("long_name", long_name), ("units", units)])?;
                }
            }
        }
        Ok(Self { file, path: path.to_owned() })
    }

    pub fn put(&mut self, index: usize, water: &[Water]) -> Written {
        check_room(&self.path, size_of_val(water))?;
        for (name, _, _, value) in WATER {
            let mut variable = self.file.variable_mut(name).ok_or("a variable is missing")?;
            let mut extents: Vec<Extent> = vec![(..).into(); variable.dimensions().len()];
            extents[0] = index.into();
            variable.put_values(&water.iter().map(value).collect::<Vec<_>>(), extents)?;
        }
        // Otherwise the library holds chunks back, and the check above would be too hopeful.
        Ok(self.file.sync()?)
    }

    pub fn close(self) -> Written {
        Ok(self.file.close()?)
    }
}

/// Whether a file has a global attribute of this name.
pub fn has_attribute(path: &Path, name: &str) -> bool {
    crate::geo::hdf5::prepare();
    let file = std::path::absolute(path).ok().and_then(|path| netcdf::open(path).ok());
    file.is_some_and(|file| file.attribute(name).is_some())
}
