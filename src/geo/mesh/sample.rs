//! From values on a grid to their means over triangles.

use rayon::prelude::*;

use super::{Mesh, Point, blend, bounds_of};
use crate::geo::Grid;

/// A triangle is cut into at most this many parts each way.
const MOST_PARTS: usize = 12;

impl Mesh {
    /// Places of equal weight that average a triangle over the cells of `grid`: three in each of its
    /// parts, which is exact for a quadratic, and about one to a cell.
    pub fn sample_points(&self, triangle: usize, grid: &Grid) -> impl Iterator<Item = Point> {
        let corners = self.corners(triangle);
        let bounds = bounds_of(corners);
        let cells =
            ((bounds.east - bounds.west) / grid.dx).max((bounds.north - bounds.south) / grid.dy);
        let n = ((cells / 2.0).ceil() as usize).clamp(1, MOST_PARTS);
        let upright = (0..n).flat_map(move |i| (0..n - i).map(move |j| (i, j, 1.0)));
        let upended = (1..n).flat_map(move |i| (1..=n - i).map(move |j| (i, j, -1.0)));
        upright.chain(upended).flat_map(move |(i, j, sign): (usize, usize, f64)| {
            [[1.0, 1.0], [4.0, 1.0], [1.0, 4.0]].map(|[a, b]| {
                let a = (i as f64 + sign * a / 6.0) / n as f64;
                let b = (j as f64 + sign * b / 6.0) / n as f64;
                blend(corners, [1.0 - a - b, a, b])
            })
        })
    }

    /// The mean over each triangle of bilinear values. Gaps are left out, and a triangle that lies
    /// mostly in them has NaN.
    pub fn means(&self, grid: &Grid, values: &[f32]) -> Vec<f32> {
        let mean = |triangle: usize| {
            let (mut sum, mut known, mut all) = (0.0, 0.0, 0.0);
            let points = self.sample_points(triangle, grid);
            for (cell, weight) in points.flat_map(|[x, y]| grid.bilinear(x, y)) {
                all += f64::from(weight);
                if !values[cell].is_nan() {
                    known += f64::from(weight);
                    sum += f64::from(weight) * f64::from(values[cell]);
                }
            }
            if 2.0 * known > all { (sum / known) as f32 } else { f32::NAN }
        };
        (0..self.triangles.len()).into_par_iter().map(mean).collect()
    }
}
