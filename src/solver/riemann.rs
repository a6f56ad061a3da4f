//! The flux through a face, for the shallow-water equations over an uneven bed.
//!
//! Hydrostatic reconstruction (Audusse et al. 2004) puts both sides on the higher bed z*; the
//! HLL solver (Harten, Lax and van Leer 1983) then gives
//!
//! ```text
//! F = (s_R F_L - s_L F_R + s_L s_R (w_R - w_L)) / (s_R - s_L)
//! ```
//!
//! The pressure g h^2 / 2 is never formed, since in deep water its rounding error would exceed a
//! tsunami. Only its jump g (h_L + h_R) / 2 * (h_R - h_L) appears, shared between the two cells,
//! and the jump in depth is taken from the surfaces. Still water then gives exactly no flux.

use pulp::Simd;
use serde::{Deserialize, Serialize};

use super::GRAVITY;
use super::simd::Lanes;

/// The water on one side of a face, with the velocity across and along it.
#[derive(Clone, Copy)]
pub struct Side<S: Simd> {
    pub eta: Lanes<S>,
    pub h: Lanes<S>,
    pub across: Lanes<S>,
    pub along: Lanes<S>,
}

/// Fluxes from left to right. Each cell adds g h times the rise of its own surface.
#[derive(Clone, Copy)]
pub struct Flux<S: Simd> {
    pub mass: Lanes<S>,
    /// Momentum across the face, as the left cell feels it.
    pub left: Lanes<S>,
    /// Momentum across the face, as the right cell feels it.
    pub right: Lanes<S>,
    /// Momentum along the face, carried from upstream.
    pub along: Lanes<S>,
}

/// A face's Riemann problem, with its wave speeds found.
///
/// A square root and a division in a row take so long that the processor runs out of other work.
/// A loop should therefore set up the next face before it takes the flux of the present one.
#[derive(Clone, Copy)]
pub struct Hll<S: Simd> {
    /// s_R / (s_R - s_L)
    share_l: Lanes<S>,
    s_l: Lanes<S>,
    jump: Lanes<S>,
    pressure_jump: Lanes<S>,
    discharge: [Lanes<S>; 2],
    across: [Lanes<S>; 2],
    along: [Lanes<S>; 2],
}

/// The depths of both sides on the higher bed, and the jump from left to right.
#[inline(always)]
fn levelled<S: Simd>(l: Side<S>, r: Side<S>) -> [Lanes<S>; 3] {
    let z = (l.eta - l.h).max(r.eta - r.h);
    let (eta_l, eta_r) = (l.eta.max(z), r.eta.max(z));
    [eta_l - z, eta_r - z, eta_r - eta_l]
}

impl<S: Simd> Hll<S> {
    /// One celerity, the larger, bounds both waves and saves a square root.
    #[inline(always)]
    pub fn new(l: Side<S>, r: Side<S>) -> Self {
        let depths @ [h_l, h_r, _] = levelled(l, r);
        let (root_h, root_g) = (h_l.max(h_r).sqrt(), l.h.splat(GRAVITY.sqrt()));
        let s_l = l.across.min(r.across).less_product(root_g, root_h);
        Self::between(l, r, depths, [s_l, root_g.mul_add(root_h, l.across.max(r.across))])
    }

    #[inline(always)]
    fn between(
        l: Side<S>,
        r: Side<S>,
        [h_l, h_r, jump]: [Lanes<S>; 3],
        speeds: [Lanes<S>; 2],
    ) -> Self {
        let (s_l, s_r) = (speeds[0].min(l.h.splat(0.0)), speeds[1].max(l.h.splat(1e-12)));
        Self {
            share_l: s_r / (s_r - s_l),
            s_l,
            jump,
            pressure_jump: (h_l + h_r) * (jump * (0.5 * GRAVITY)),
            discharge: [h_l * l.across, h_r * r.across],
            across: [l.across, r.across],
            along: [l.along, r.along],
        }
    }

    /// F = F_R + share_l (F_L - F_R + s_L (w_R - w_L)), with the contact wave of HLLC (Toro, Spruce
    /// and Speares 1994), whose speed has the sign of the mass flux.
    #[inline(always)]
    pub fn flux(self) -> Flux<S> {
        let Self {
            share_l,
            s_l,
            jump,
            pressure_jump,
            discharge: [q_l, q_r],
            across: [u_l, u_r],
            ..
        } = self;
        let (surplus, carried_r) = (q_l - q_r, q_r * u_r);
        let mass = share_l.mul_add(s_l.mul_add(jump, surplus), q_r);
        let deficit = s_l.mul_add(surplus, carried_r + pressure_jump).less_product(q_l, u_l);
        let right = carried_r.less_product(share_l, deficit);
        Flux {
            mass,
            left: right + pressure_jump,
            right,
            along: mass * mass.above(mass.splat(0.0)).select(self.along[0], self.along[1]),
        }
    }
}

/// The fluxes that a mesh offers.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Riemann {
    /// Smears a shear.
    Hll,
    #[default]
    Hllc,
    /// The characteristic flux of Ghidaglia, Kumbaro and Le Coq (2001).
    Fvcf,
}

impl Riemann {
    /// The wave speeds are those of two rarefactions, or against a dry side those of the shoreline,
    /// u - c and u + 2 c (Brocchini and others 2001).
    ///
    /// A film under `film_m` stays where it is. What it shed would be too little to change its own
    /// level in f32, so it would feed the sea for ever.
    #[inline(always)]
    pub fn flux<S: Simd>(self, l: Side<S>, r: Side<S>, film_m: f32) -> Flux<S> {
        let [h_l, h_r, jump] = levelled(l, r);
        let (flows, zero) = (h_l.max(h_r).above(jump.splat(film_m)), jump.splat(0.0));
        let depths @ [h_l, h_r, _] = [flows.or_zero(h_l), flows.or_zero(h_r), flows.or_zero(jump)];
        let (c_l, c_r) = ((h_l * GRAVITY).sqrt(), (h_r * GRAVITY).sqrt());
        let (front_r, front_l) = (l.across + c_l * 2.0, r.across - c_r * 2.0);
        let (own_l, own_r) = (l.across - c_l, r.across + c_r);
        // u* - c* and u* + c*
        let (inner_l, inner_r) = (front_r * 0.25 + front_l * 0.75, front_r * 0.75 + front_l * 0.25);
        let (wet_l, wet_r) = (h_l.above(zero), h_r.above(zero));
        let s_l = wet_l.select(wet_r.select(own_l.min(inner_l), own_l), front_l);
        let s_r = wet_r.select(wet_l.select(own_r.max(inner_r), own_r), front_r);
        let fan = Hll::between(l, r, depths, [s_l, s_r]);
        let flux = fan.flux();
        match self {
            Self::Hllc => flux,
            Self::Hll => {
                let (carried_l, carried_r) =
                    (fan.discharge[0] * l.along, fan.discharge[1] * r.along);
                let jump = (h_r * r.along).less_product(h_l, l.along);
                let along =
                    fan.share_l.mul_add(fan.s_l.mul_add(jump, carried_l - carried_r), carried_r);
                Flux { along, ..flux }
            }
            Self::Fvcf => {
                // It keeps neither depths positive nor entropy rising, so HLLC takes over at
                // shores, strong jumps and sonic rarefactions.
                let (least, most) = (c_l.min(c_r), c_l.max(c_r));
                let sonic_l = (zero - own_l).min(r.across - c_r);
                let sonic_r = (zero - l.across - c_l).min(own_r);
                let mild = (least.above(most * 0.7))
                    .and(least.above((r.across - l.across).abs() * 2.0))
                    .and(least.splat(f32::MIN_POSITIVE).above(sonic_l.max(sonic_r)));
                let own = fan.characteristic(h_l + h_r);
                Flux {
                    mass: mild.select(own.mass, flux.mass),
                    left: mild.select(own.left, flux.left),
                    right: mild.select(own.right, flux.right),
                    along: mild.select(own.along, flux.along),
                }
            }
        }
    }
}

impl<S: Simd> Hll<S> {
    /// F = (F_L + F_R) / 2 - sign(A) (F_R - F_L) / 2, with the Jacobian A of the mean state, whose
    /// sign is a + b A.
    #[inline(always)]
    fn characteristic(self, twice_h: Lanes<S>) -> Flux<S> {
        let Self { discharge: [q_l, q_r], across: [u_l, u_r], along: [v_l, v_r], .. } = self;
        let (zero, twice_h) = (q_l.splat(0.0), twice_h.max(q_l.splat(1e-20)));
        let (u, c) = ((q_l + q_r) / twice_h, (twice_h * (0.5 * GRAVITY)).sqrt());
        let (eastward, subcritical) = (u.above(zero), c.above(u.abs()));
        let b = subcritical.or_zero(zero.splat(1.0) / c);
        let a =
            subcritical.select(zero - u * b, eastward.select(zero.splat(1.0), zero.splat(-1.0)));
        let (more_mass, more_momentum) = (q_r - q_l, q_r * u_r - q_l * u_l + self.pressure_jump);
        let mass = q_l + (more_mass - a * more_mass - b * more_momentum) * 0.5;
        let turned = (c * c - u * u) * more_mass + u * more_momentum * 2.0;
        let left = q_l * u_l + (more_momentum - a * more_momentum - b * turned) * 0.5;
        let (v, carried) = ((v_l + v_r) * 0.5, eastward.select(q_l, zero - q_r));
        let along = mass * v + carried * (v_l - v_r) * 0.5;
        Flux { mass, left, right: left - self.pressure_jump, along }
    }
}
