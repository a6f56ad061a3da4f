//! The solitary wave of Madsen and Sorensen's equations.
//!
//! In units of the depth and of gravity, a wave of fixed form has q = C eta, and twice integrated
//! the momentum equation gives
//!
//! ```text
//! (B C^2 - beta) eta'^2 / 2 = C^2 (eta - ln(1 + eta)) - eta^2 / 2 - eta^3 / 6.
//! ```
//!
//! The right side vanishes at the crest, eta = a, which fixes C. With eta = a sech^2(s),
//!
//! ```text
//! s'^2 = a (C^2 I + 1/6) / (2 (B C^2 - beta)),   I = int_0^1 t^2 / ((1 + eta t) (1 + a t)) dt.
//! ```
//!
//! This is smooth from the crest to the far tail, where shooting on eta itself goes astray.

use super::element::{B, BETA, G};

const PHASE_STEP: f64 = 0.01;
/// Beyond so many steps, the phase s grows evenly with the distance.
const PHASES: usize = 1000;

/// From 0 to 1, by Simpson's rule.
fn integral(f: impl Fn(f64) -> f64) -> f64 {
    const PANELS: u32 = 32;
    let at = |k: f64| f(k / f64::from(PANELS));
    let panels = (0..PANELS).map(f64::from).map(|k| at(k) + 4.0 * at(k + 0.5) + at(k + 1.0));
    panels.sum::<f64>() / f64::from(6 * PANELS)
}

/// The model's own solitary wave: its surface and velocity at a distance from the crest.
pub fn solitary(height_m: f64, depth_m: f64) -> impl Fn(f64) -> [f64; 2] {
    let a = height_m / depth_m;
    let c2 = (0.5 + a / 6.0) / integral(|t| t / (1.0 + a * t));
    let mut distances_m = vec![0.0];
    for k in 0..PHASES {
        let eta = a * ((k as f64 + 0.5) * PHASE_STEP).cosh().powi(-2);
        let i = integral(|t| t * t / ((1.0 + eta * t) * (1.0 + a * t)));
        let slope = (a * (c2 * i + 1.0 / 6.0) / (2.0 * (B * c2 - BETA))).sqrt();
        distances_m.push(distances_m[k] + depth_m * PHASE_STEP / slope);
    }
    let celerity = (c2 * G * depth_m).sqrt();
    move |distance_m| {
        let k = distances_m.partition_point(|&m| m <= distance_m.abs()).clamp(1, PHASES) - 1;
        let share = (distance_m.abs() - distances_m[k]) / (distances_m[k + 1] - distances_m[k]);
        let eta = height_m * ((k as f64 + share) * PHASE_STEP).cosh().powi(-2);
        [eta, celerity * eta / (depth_m + eta)]
    }
}
