//! From the seabed's grid to a nest's, a row at a time.

use std::ops::Range;

use super::Blend;
use crate::geo::Grid;
use crate::solver::Solver;

/// The seabed's columns or rows that make up one of the nest's, with their weights.
type Taps = Vec<(usize, f32)>;

/// Averages over a cell that is `width` source cells wide, and interpolates within a narrower one.
fn taps(centre: f64, width: f64, source_len: usize) -> Taps {
    let samples = (width - 1e-6).ceil().max(1.0);
    let last = (source_len - 1) as f64;
    let mut taps = Taps::new();
    for k in 0..samples as usize {
        let at = centre + width * ((k as f64 + 0.5) / samples - 0.5);
        if !(-0.5..=last + 0.5).contains(&at) {
            continue;
        }
        let at = at.clamp(0.0, last);
        for (index, weight) in [(at as usize, 1.0 - at.fract()), (at as usize + 1, at.fract())] {
            match taps.iter_mut().find(|tap| tap.0 == index) {
                Some(tap) => tap.1 += (weight / samples) as f32,
                None if weight > 0.0 => taps.push((index, (weight / samples) as f32)),
                None => {}
            }
        }
    }
    taps
}

pub struct UnderGrid {
    grid: Grid,
    from: Grid,
    /// The nest's rows over the seabed's grid.
    rows: Vec<(usize, Taps)>,
    /// The nest's columns over the seabed's grid: two runs if it lies across the nest's seam.
    runs: Vec<(usize, Vec<Taps>)>,
    /// The seabed's columns that those read.
    source: Range<usize>,
    /// The uplift so far, for each of `rows` and each column of `runs`.
    applied: Vec<f32>,
}

impl UnderGrid {
    pub fn new(from: Grid, grid: Grid) -> Self {
        let rows: Vec<_> = (0..grid.ny)
            .map(|j| (j, taps(from.position(from.x0, grid.y(j)).1, grid.dy / from.dy, from.ny)))
            .filter(|(_, taps)| !taps.is_empty())
            .collect();
        let mut runs: Vec<(usize, Vec<Taps>)> = Vec::new();
        for i in 0..grid.nx {
            let taps = taps(from.position(grid.x(i), from.y0).0, grid.dx / from.dx, from.nx);
            match runs.last_mut() {
                _ if taps.is_empty() => {}
                Some((first, run)) if *first + run.len() == i => run.push(taps),
                _ => runs.push((i, vec![taps])),
            }
        }
        let read = || runs.iter().flat_map(|(_, run)| run.iter().flatten()).map(|tap| tap.0);
        let source = read().min().unwrap_or(0)..read().max().map_or(0, |last| last + 1);
        let cells = rows.len() * runs.iter().map(|(_, run)| run.len()).sum::<usize>();
        Self { grid, from, rows, runs, source, applied: vec![0.0; cells] }
    }

    pub fn feels(&self, frame: &[f32]) -> bool {
        let mut rows = self.rows.iter().flat_map(|(_, taps)| taps).map(|tap| tap.0);
        rows.any(|j| frame[j * self.from.nx..][self.source.clone()].iter().any(|&d| d != 0.0))
    }

    pub fn lift(&mut self, blend: &Blend, solver: &mut dyn Solver) {
        let from = self.from;
        let (mut line, mut rise) = (vec![0.0_f32; from.nx], Vec::new());
        let mut applied = self.applied.iter_mut();
        for (j, row_taps) in &self.rows {
            line[self.source.clone()].fill(0.0);
            for &(row, weight) in row_taps {
                for (frame, share) in blend {
                    let values = &frame[row * from.nx..][self.source.clone()];
                    let sums = line[self.source.clone()].iter_mut().zip(values);
                    sums.for_each(|(sum, value)| *sum += weight * share * value);
                }
            }
            for (first, run) in &self.runs {
                rise.clear();
                rise.extend(run.iter().zip(&mut applied).map(|(taps, applied)| {
                    let uplift: f32 =
                        taps.iter().map(|&(column, weight)| weight * line[column]).sum();
                    uplift - std::mem::replace(applied, uplift)
                }));
                solver.raise_bed(j * self.grid.nx + first, &rise);
            }
        }
    }

    pub fn displacement(&self) -> Vec<f32> {
        let (mut map, mut applied) = (vec![0.0; self.grid.cells()], &self.applied[..]);
        for (j, _) in &self.rows {
            for (first, run) in &self.runs {
                let (values, rest) = applied.split_at(run.len());
                map[j * self.grid.nx + first..][..run.len()].copy_from_slice(values);
                applied = rest;
            }
        }
        map
    }
}
