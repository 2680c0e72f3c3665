//! The strength of a bundle of filaments that share a load equally (Daniels, 1945).

use crate::cancel::Cancel;
use crate::data::risk_table::Risk;
use crate::error::Result;
use crate::resampling::{Plan, draw_counted};

/// For each row, the strength per filament of the bundle without one of that row's filaments.
///
/// Up to that row every load is carried by one filament fewer, and beyond it nothing changes.
pub fn leave_one_out(risk: Risk) -> Vec<f64> {
    let others = risk.failures.iter().sum::<f64>() - 1.0;
    let rows = || risk.time.iter().zip(risk.at_risk);
    let mut best = 0.0_f64;
    let mut values: Vec<f64> = rows()
        .map(|(load, intact)| {
            best = best.max(load * ((intact - 1.0) / others));
            best
        })
        .collect();
    best = 0.0;
    for (value, (load, intact)) in values.iter_mut().zip(rows()).rev() {
        *value = value.max(best);
        best = best.max(load * (intact / others));
    }
    values
}

/// For each resample, the strength per filament and the standard error of Sen's (2.45).
pub fn bootstrap(risk: Risk, plan: Plan, cancel: &Cancel) -> Result<Vec<f64>> {
    let units: f64 = risk.failures.iter().sum();
    let scratch = || vec![0.0; risk.time.len()];
    plan.replicate(
        2,
        cancel,
        size_of_val(risk.time),
        scratch,
        |drawn, stream, out| {
            draw_counted(stream, risk.failures, drawn);
            let (mut left, mut best, mut intact) = (units, 0.0, 1.0);
            for (load, count) in risk.time.iter().zip(drawn.iter()) {
                let share = left / units;
                if load * share > best {
                    (best, intact) = (load * share, share);
                }
                left -= count;
            }
            out.copy_from_slice(&[best, best * ((1.0 - intact) / (intact * units)).sqrt()]);
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_filament_of_three_is_left_out_in_turn() {
        let risk = Risk::new(&[2.0, 3.0, 5.0], &[1.0; 3], &[3.0, 2.0, 1.0]).unwrap();
        assert_eq!(leave_one_out(risk), [3.0, 2.5, 2.0]);
    }
}
