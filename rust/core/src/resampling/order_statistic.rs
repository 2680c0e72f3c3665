//! The mean of one order statistic over all subsets of a complete sample, and its jackknife. This
//! U-statistic is the mean life of a k-of-n system, and is summed from the sample's spacings.

use super::subsets::{Design, Subsets};
use crate::data::risk_table::Risk;
use crate::error::Result;

/// The mean and its jackknife. All but `value` are in units of `value`, so that no power overflows.
#[derive(Debug, Default)]
pub struct MeanLife {
    pub value: f64,
    /// For each row, the mean less the mean without one of that row's units.
    pub influence: Vec<f64>,
    /// The sums over units of the influence squared and cubed.
    pub second: f64,
    pub third: f64,
    /// The second derivative of the mean when each unit's weight moves by its influence.
    pub curvature: f64,
}

/// The gaps between ages, none of which counts beyond `limit`.
pub fn spacings(time: &[f64], limit: f64) -> impl Iterator<Item = f64> {
    time.iter().scan(0.0, move |before, &age| {
        let age = if age < limit { age } else { limit };
        Some(age - std::mem::replace(before, age))
    })
}

/// Leaving out the next older unit changes the system's life only across the gap between the two,
/// so all the leave-one-out values are one running sum.
pub fn jackknife(risk: Risk, design: Design, limit: f64) -> Result<MeanLife> {
    let subsets = Subsets::new(design, risk.time.len())?;
    let (mut value, mut running, mut centre) = (0.0, 0.0, 0.0);
    let share = design.units.recip();
    let rows = || risk.at_risk.iter().zip(risk.failures);
    let mut influence: Vec<f64> = spacings(risk.time, limit)
        .zip(rows())
        .map(|(gap, (&at_risk, &failures))| {
            let (reliability, fall) = subsets.at(at_risk);
            value += gap * reliability;
            running += gap * subsets.without_one(at_risk, fall);
            centre += running * (failures * share);
            running
        })
        .collect();

    let scale = if value > 0.0 { value } else { 1.0 };
    let (mut second, mut third, mut curvature) = (0.0, 0.0, 0.0);
    let (mut before, mut earlier) = (0.0, 0.0);
    for (entry, (&at_risk, &failures)) in influence.iter_mut().zip(rows()) {
        let (own, rose) = ((*entry - centre) / scale, *entry > before);
        if rose {
            // h'' / h' for the structure's reliability h, over the number of units.
            let failed = design.units - at_risk;
            let bend = (design.need - 1.0) * failed - (design.size - design.need) * at_risk;
            curvature += (*entry - before) / scale * earlier * earlier * bend / (at_risk * failed);
        }
        before = std::mem::replace(entry, own);
        earlier += failures * own;
        second += failures * own * own;
        third += failures * own * own * own;
    }
    Ok(MeanLife {
        value,
        influence,
        second,
        third,
        curvature,
    })
}
