//! Coordinates, rasters, meshes and their readers, interpolation.

mod cells;
mod grid;
pub mod hdf5;
pub mod mesh;
mod raster;
mod read;
pub mod sphere;

pub use cells::{Cells, Ground};
pub use grid::{Bounds, Coordinates, Grid};
pub use raster::Raster;
pub use read::{FrameFile, RasterFile, Registration};
