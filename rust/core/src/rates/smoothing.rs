//! Fixed-window averages (Sethuraman and Singpurwalla, 1978; Rice and Rosenblatt, 1976).

use crate::data::risk_table::TIE;
use crate::error::{Result, same_length};
use crate::rates::window::Window;

/// The window, of half-width `bandwidth`, against point masses at the ascending `ages`.
///
/// It covers `(x - bandwidth, x + bandwidth]`. An age tied with an end counts as on that end, so
/// that the unit of time does not decide whether a rounded age is in a uniform window.
pub fn smooth_jumps(
    ages: &[f64],
    jumps: &[f64],
    at: &[f64],
    bandwidth: f64,
    window: Window,
) -> Result<Vec<f64>> {
    same_length(&[ages.len(), jumps.len()])?;
    let average = |&x: &f64| {
        let up_to = |end: f64| ages.partition_point(|&age| age <= end * (1.0 + TIE));
        let sum: f64 = (up_to(x - bandwidth)..up_to(x + bandwidth))
            .map(|i| jumps[i] * window.weight(((ages[i] - x) / bandwidth).clamp(-1.0, 1.0)))
            .sum();
        // An empty sum of floats is -0.0.
        sum / bandwidth + 0.0
    };
    Ok(at.iter().map(average).collect())
}

/// The exact average, (4.1), of the step function that is `heights[i]` between `edges[i]` and
/// `edges[i + 1]`, and 0 elsewhere.
pub fn smooth_steps(
    edges: &[f64],
    heights: &[f64],
    at: &[f64],
    bandwidth: f64,
    window: Window,
) -> Result<Vec<f64>> {
    same_length(&[edges.len(), heights.len() + 1])?;
    let average = |&x: &f64| {
        let first = edges[1..].partition_point(|&edge| edge <= x - bandwidth);
        let end = edges[..heights.len()].partition_point(|&edge| edge < x + bandwidth);
        let place = |i: usize| ((edges[i] - x) / bandwidth).clamp(-1.0, 1.0);
        (first..end).fold(0.0, |sum, i| {
            sum + heights[i] * area(window, place(i), place(i + 1))
        })
    };
    Ok(at.iter().map(average).collect())
}

/// The window's area between two points of [-1, 1]. Each half of a window is a polynomial of degree
/// 4 at most, for which three Gauss points are exact; a difference of antiderivatives would cancel
/// on the very short, very high steps that close failures make.
fn area(window: Window, from: f64, to: f64) -> f64 {
    if from < 0.0 && to > 0.0 {
        return area(window, from, 0.0) + area(window, 0.0, to);
    }
    let (middle, half) = (0.5 * (from + to), 0.5 * (to - from));
    let offset = half * 0.6_f64.sqrt();
    let outer = window.weight(middle - offset) + window.weight(middle + offset);
    half * (8.0 * window.weight(middle) + 5.0 * outer) / 9.0
}

#[cfg(test)]
mod tests {
    use super::*;
    use Window::*;

    #[test]
    fn every_window_keeps_a_constant() {
        for window in [Uniform, Triangular, Epanechnikov, Biweight] {
            let smooth = smooth_steps(&[0.0, 4.5, 5.2, 10.0], &[3.0; 3], &[5.0], 2.0, window);
            assert!((smooth.unwrap()[0] - 3.0).abs() < 1e-14);
        }
    }

    #[test]
    fn a_uniform_window_is_open_on_the_left() {
        let smooth = smooth_jumps(&[1.0, 2.0, 3.0], &[1.0, 2.0, 4.0], &[2.0], 1.0, Uniform);
        assert_eq!(smooth.unwrap(), [3.0]);
    }
}
