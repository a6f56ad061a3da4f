//! The water at the centres of cells, from the values on the staggered grid.

use pulp::{Simd, WithSimd};

use super::row::{ARRAYS, ETA, PAD, ROOT_EAST, ROOT_NORTH, U, V};
use crate::solver::Water;
use crate::solver::simd::parts;

/// Discharge over the depth of the faces, which may far exceed that of a cell by the coast.
/// Each face is its sqrt(depth) and its U.
#[inline(always)]
fn velocity([root_a, a]: [f32; 2], [root_b, b]: [f32; 2], depth_m: f32) -> f32 {
    let faces_m = 0.5 * (root_a * root_a + root_b * root_b);
    let speed = 0.5 * (root_a * a + root_b * b) / if faces_m > depth_m { faces_m } else { depth_m };
    if depth_m > 0.0 { speed } else { 0.0 }
}

/// The water in column `i`, from a row's arrays and those of the row to its south.
pub fn water(row: &[f32], south: &[f32], i: usize, depth_m: f32) -> Water {
    let (row, south, i) = (parts::<ARRAYS>(row), parts::<ARRAYS>(south), PAD + i);
    let [west, east] = [i - 1, i].map(|i| [row[ROOT_EAST][i], row[U][i]]);
    let [below, above] = [south, row].map(|row| [row[ROOT_NORTH][i], row[V][i]]);
    Water {
        eta: row[ETA][i] - depth_m.min(0.0),
        h: depth_m.max(0.0),
        u: velocity(west, east, depth_m),
        v: velocity(below, above, depth_m),
    }
}

/// [`water`] for a whole row, in loops that vectorise.
pub struct WaterInRow<'a> {
    pub row: &'a [f32],
    pub south: &'a [f32],
    /// eta, h, u and v. At first h holds the still depths, which are zero or less on land.
    pub water: [&'a mut [f32]; 4],
}

impl WithSimd for WaterInRow<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let (row, south) = (parts::<ARRAYS>(self.row), parts::<ARRAYS>(self.south));
        let [eta, h, u, v] = self.water;
        let west = [&row[ROOT_EAST][PAD - 1..], &row[U][PAD - 1..]];
        velocities(west, [&row[ROOT_EAST][PAD..], &row[U][PAD..]], h, u);
        let below = [&south[ROOT_NORTH][PAD..], &south[V][PAD..]];
        velocities(below, [&row[ROOT_NORTH][PAD..], &row[V][PAD..]], h, v);
        for ((eta, h), level) in eta.iter_mut().zip(h).zip(&row[ETA][PAD..]) {
            (*eta, *h) = (level - h.min(0.0), h.max(0.0));
        }
    }
}

#[inline(always)]
fn velocities([root_a, a]: [&[f32]; 2], [root_b, b]: [&[f32]; 2], depths: &[f32], out: &mut [f32]) {
    let n = out.len();
    let (root_a, a, root_b, b) = (&root_a[..n], &a[..n], &root_b[..n], &b[..n]);
    for (i, &depth_m) in depths[..n].iter().enumerate() {
        out[i] = velocity([root_a[i], a[i]], [root_b[i], b[i]], depth_m);
    }
}
