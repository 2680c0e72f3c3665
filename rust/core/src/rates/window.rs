//! Smoothing windows: symmetric densities on [-1, 1].

use std::str::FromStr;

use crate::error::Error;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Window {
    Uniform,
    Triangular,
    Epanechnikov,
    Biweight,
}

impl Window {
    /// The height at `u`, and 0 outside [-1, 1].
    #[inline]
    pub fn weight(self, u: f64) -> f64 {
        if u.abs() > 1.0 {
            return 0.0;
        }
        match self {
            Self::Uniform => 0.5,
            Self::Triangular => 1.0 - u.abs(),
            Self::Epanechnikov => 0.75 * (1.0 - u * u),
            Self::Biweight => 0.9375 * (1.0 - u * u).powi(2),
        }
    }
}

impl FromStr for Window {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "uniform" => Ok(Self::Uniform),
            "triangular" => Ok(Self::Triangular),
            "epanechnikov" => Ok(Self::Epanechnikov),
            "biweight" => Ok(Self::Biweight),
            _ => Err(Error::Input(format!("no window is called '{name}'"))),
        }
    }
}
