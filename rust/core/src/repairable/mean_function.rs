//! The robust variance of the mean cumulative function (Lawless and Nadeau, 1995), in linear time.
//!
//! It is the sum over systems of each one's influence squared. At an age, the influence of every
//! watched system falls by the same amount, and that of a repaired one then rises. So one pass over
//! the systems finds what their own repairs add, and one over the ages adds what they share.

use crate::error::{Error, Result, same_length};
use crate::memory::filled;

/// Stretches of observation, by system and then by age. `first` and `last` index the ages.
pub struct Spells<'a> {
    pub system: &'a [usize],
    pub first: &'a [usize],
    pub last: &'a [usize],
}

/// Repairs, by spell and then by age. `rise` is what each adds to the function.
pub struct Repairs<'a> {
    pub spell: &'a [usize],
    pub age: &'a [usize],
    pub rise: &'a [f64],
}

/// The variance at each age, given the function's `jump` and the systems `watched` there.
pub fn robust_variance(
    jump: &[f64],
    watched: &[f64],
    spells: &Spells,
    repairs: &Repairs,
) -> Result<Vec<f64>> {
    let ages = jump.len();
    same_length(&[ages, watched.len()])?;
    same_length(&[spells.system.len(), spells.first.len(), spells.last.len()])?;
    same_length(&[repairs.spell.len(), repairs.age.len(), repairs.rise.len()])?;
    let mut indices = spells.first.iter().chain(spells.last).chain(repairs.age);
    if indices.any(|&age| age >= ages) {
        return Err(Error::Input("a spell or repair is beyond the ages".into()));
    }
    let fall = |age: usize| jump[age] / watched[age].max(1.0);
    // The sum of the falls before each age.
    let mut fallen = filled(0.0, ages + 1)?;
    for age in 0..ages {
        fallen[age + 1] = fallen[age] + fall(age);
    }

    // The influence that joins the watched systems before each age, and what repairs add there.
    let (mut joining, mut variance) = (filled(0.0, ages + 1)?, filled(0.0, ages)?);
    let (mut influence, mut row) = (0.0, 0);
    for (spell, (&first, &last)) in spells.first.iter().zip(spells.last).enumerate() {
        if spell > 0 && spells.system[spell] != spells.system[spell - 1] {
            influence = 0.0;
        }
        joining[first] += influence;
        let mut reached = first;
        while repairs.spell.get(row) == Some(&spell) {
            let (age, rise) = (repairs.age[row], repairs.rise[row]);
            influence -= fallen[age + 1] - fallen[reached];
            variance[age] += rise * (2.0 * influence + rise);
            influence += rise;
            (reached, row) = (age + 1, row + 1);
        }
        influence -= fallen[last + 1] - fallen[reached];
        joining[last + 1] -= influence;
    }

    // The falls and the rises at an age cancel, so only joining and leaving change the sum.
    let (mut sum, mut squares) = (0.0, 0.0);
    for age in 0..ages {
        sum += joining[age];
        squares += variance[age] + fall(age) * (jump[age] - 2.0 * sum);
        variance[age] = squares.max(0.0);
    }
    Ok(variance)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_systems_worked_by_hand() {
        // Both are watched at age 0, when the first is repaired; the second is repaired alone at
        // age 1. Their influences are 1/4 and -1/4 at both ages.
        let spells = Spells {
            system: &[0, 1],
            first: &[0, 0],
            last: &[0, 1],
        };
        let repairs = Repairs {
            spell: &[0, 1],
            age: &[0, 1],
            rise: &[0.5, 1.0],
        };
        let variance = robust_variance(&[0.5, 1.0], &[2.0, 1.0], &spells, &repairs);
        assert_eq!(variance, Ok(vec![0.125, 0.125]));
        assert!(robust_variance(&[0.5], &[2.0], &spells, &repairs).is_err());
    }
}
