//! The local fits, at ages close enough for the curve between them to be interpolated.

use super::axis::Axis;
use super::bandwidth::Bandwidths;
use super::cells::Cell;
use super::poisson::{self, Point, polynomial};
use crate::rates::window::Window;

const NODES_PER_HALF_WIDTH: f64 = 10.0;
/// The log of a rate of 0, kept finite so that it can be interpolated.
const LOG_OF_ZERO: f64 = -1e4;

/// How far each window reaches.
pub enum Extent {
    /// The same half-width in age everywhere.
    Fixed(f64),
    Adaptive(Bandwidths),
}

#[derive(Clone, Copy, Debug)]
pub struct Node {
    /// The place on the axis.
    pub position: f64,
    /// On the axis. A fixed window is lopsided there, and this is its longer side.
    pub half_width: f64,
    /// The widest window that the count of failures allows, over the one used.
    pub narrowing: f64,
    pub log_rate: f64,
    /// The coefficient of the squared distance on the axis.
    pub curvature: f64,
    /// The standard error of `log_rate`.
    pub error: f64,
    /// The exposure in the window, weighted with 1 at its middle.
    pub exposure: f64,
    /// The sum of the angles between neighbouring nodes' errors, from the first node to this one.
    pub length: f64,
}

/// A node's error as a unit vector over the independent errors of the cells from `first` on.
#[derive(Default)]
struct Direction {
    first: usize,
    loads: Vec<f64>,
}

impl Direction {
    fn angle(&self, other: &Self) -> f64 {
        let first = self.first.max(other.first);
        let own = self.loads.iter().skip(first - self.first);
        let others = other.loads.iter().skip(first - other.first);
        let correlation: f64 = own.zip(others).map(|(a, b)| a * b).sum();
        correlation.clamp(-1.0, 1.0).acos()
    }
}

/// The half-width with which `window` has the variance of a biweight of half-width 1.
fn equivalent_half_width(window: Window) -> f64 {
    let variance: f64 = match window {
        Window::Uniform => 1.0 / 3.0,
        Window::Triangular => 1.0 / 6.0,
        Window::Epanechnikov => 1.0 / 5.0,
        Window::Biweight => 1.0 / 7.0,
    };
    (7.0 * variance).sqrt().recip()
}

/// Fits from the origin of `axis` to the age `end`.
pub fn fit(
    cells: &[Cell],
    positions: &[f64],
    axis: Axis,
    end: f64,
    window: Window,
    extent: &Extent,
) -> Vec<Node> {
    let last = axis.position(end);
    let mut nodes: Vec<Node> = Vec::new();
    let (mut points, mut weights) = (Vec::new(), Vec::new());
    let mut before: Option<(Node, [f64; 3], Direction)> = None;
    let mut position = 0.0;
    loop {
        let age = axis.age(position);
        let (low, high, narrowing) = match extent {
            Extent::Fixed(reach) => (
                axis.position((age - reach).max(axis.origin)),
                axis.position((age + reach).min(end)),
                1.0,
            ),
            Extent::Adaptive(bandwidths) => {
                let (chosen, widest) = bandwidths.at(positions, position);
                let reach = chosen * equivalent_half_width(window);
                (
                    position - reach,
                    position + reach,
                    (widest / chosen).max(1.0),
                )
            }
        };
        let half_width = (position - low).max(high - position);
        let inside = super::within(positions, low, high);
        points.clear();
        weights.clear();
        for i in inside.clone() {
            let u = (positions[i] - position) / half_width;
            let distance = match extent {
                Extent::Fixed(reach) => (cells[i].age() - age) / reach,
                Extent::Adaptive(_) => u,
            };
            let weight = window.weight(distance) / window.weight(0.0);
            weights.push(weight);
            points.push(Point {
                u,
                failures: weight * cells[i].failures,
                exposure: weight * cells[i].exposure,
            });
        }
        let mut node = Node {
            position,
            half_width,
            narrowing,
            log_rate: LOG_OF_ZERO,
            curvature: 0.0,
            error: 0.0,
            exposure: points.iter().map(|point| point.exposure).sum(),
            length: nodes.last().map_or(0.0, |node| node.length),
        };
        let guess = before
            .as_ref()
            .map(|(from, fitted, _)| recentre(fitted, from, &node));
        if let Some(fit) = poisson::fit(&points, guess, 1e-7) {
            let (error, loads) = sandwich(&fit, &points, &weights);
            let direction = Direction {
                first: inside.start,
                loads,
            };
            node.log_rate = fit.coefficients[0];
            node.curvature = fit.coefficients[2] / (half_width * half_width);
            node.error = error;
            node.length += before.map_or(0.0, |(_, _, from)| from.angle(&direction));
            before = Some((node, fit.coefficients, direction));
        }
        nodes.push(node);
        if position >= last {
            return nodes;
        }
        let mut next = position + half_width / NODES_PER_HALF_WIDTH;
        if let Extent::Fixed(reach) = extent {
            next = next.min(axis.position(age + reach / NODES_PER_HALF_WIDTH));
        }
        position = if next > position {
            next.min(last)
        } else {
            last
        };
    }
}

/// The quadratic fitted at `from`, in the terms of `to`.
fn recentre(fitted: &[f64; 3], from: &Node, to: &Node) -> [f64; 3] {
    let shift = (to.position - from.position) / from.half_width;
    let stretch = to.half_width / from.half_width;
    [
        polynomial(fitted, shift),
        (fitted[1] + 2.0 * fitted[2] * shift) * stretch,
        fitted[2] * stretch * stretch,
    ]
}

/// The standard error of the fitted level, and each cell's signed share in it.
fn sandwich(fit: &poisson::Fit<3>, points: &[Point], weights: &[f64]) -> (f64, Vec<f64>) {
    let influence = fit.influence();
    let load = |(point, weight): (&Point, &f64)| {
        let expected = point.exposure * polynomial(&fit.coefficients, point.u).exp();
        polynomial(&influence, point.u) * (weight * expected).sqrt()
    };
    let mut loads: Vec<f64> = points.iter().zip(weights).map(load).collect();
    let error = loads.iter().map(|load| load * load).sum::<f64>().sqrt();
    for load in &mut loads {
        *load /= error;
    }
    (error, loads)
}
