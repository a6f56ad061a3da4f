//! The equations that a nest solves, and how.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::Scheme;
use super::riemann::Riemann;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Model {
    Linear,
    ShallowWater,
}

/// How the water at a cell's faces is found from the means of the cells.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Reconstruction {
    FirstOrder,
    /// Limited slopes; on a mesh, by least squares.
    #[default]
    Muscl,
    MusclGreenGauss,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Method {
    pub model: Model,
    pub scheme: Scheme,
    #[serde(default)]
    pub flux: Riemann,
    #[serde(default)]
    pub reconstruction: Reconstruction,
}

/// What a user has said of a method.
#[derive(Debug, Clone, Copy)]
pub struct Choices {
    pub model: Model,
    pub scheme: Option<Scheme>,
    pub flux: Option<Riemann>,
    pub reconstruction: Option<Reconstruction>,
    pub on_mesh: bool,
}

impl Method {
    pub fn usual(model: Model) -> Self {
        let (scheme, flux, reconstruction) = Default::default();
        Self { model, scheme, flux, reconstruction }
    }
}

impl Choices {
    /// The method with its gaps filled, or why there is none such.
    pub fn method(self) -> Result<Method, String> {
        use Reconstruction::*;
        let (Self { model, on_mesh, .. }, usual) = (self, Method::usual(self.model));
        let place = if on_mesh { "a mesh" } else { "a grid" };
        let (fluxes, reconstructions): (&[_], &[_]) = match (model, on_mesh) {
            (Model::Linear, false) => (&[], &[]),
            (Model::ShallowWater, false) => (&[Riemann::Hllc], &[Muscl]),
            (Model::ShallowWater, true) => (
                &[Riemann::Hllc, Riemann::Hll, Riemann::Fvcf],
                &[Muscl, MusclGreenGauss, FirstOrder],
            ),
            (Model::Linear, true) => {
                return Err(format!("the {model} model cannot run on {place}"));
            }
        };
        let whose = format!("the {model} model on {place}");
        Ok(Method {
            model,
            scheme: self.scheme.unwrap_or(usual.scheme),
            flux: pick("flux", self.flux, fluxes, &whose)?,
            reconstruction: pick("reconstruction", self.reconstruction, reconstructions, &whose)?,
        })
    }
}

/// The first that is offered is the usual one.
fn pick<T: Copy + Default + PartialEq + Serialize>(
    key: &str,
    chosen: Option<T>,
    offered: &[T],
    whose: &str,
) -> Result<T, String> {
    match chosen {
        None => Ok(offered.first().copied().unwrap_or_default()),
        Some(chosen) if offered.contains(&chosen) => Ok(chosen),
        Some(_) if offered.is_empty() => Err(format!("{whose} has no choice of {key}")),
        Some(chosen) => {
            let offered: Vec<_> = offered.iter().map(word).collect();
            Err(format!("{key} is {}, but {whose} takes {}", word(&chosen), offered.join(", ")))
        }
    }
}

/// A choice as files spell it.
fn word(choice: &impl Serialize) -> String {
    serde_json::to_string(choice).unwrap_or_default().replace('"', "")
}

impl fmt::Display for Model {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&word(self))
    }
}
