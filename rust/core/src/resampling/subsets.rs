//! The chance that a random subset of a sample makes a working system.
//!
//! Every probability is built from ratios of neighbours, outward from the mode, because the binomial
//! coefficients overflow near 1,030 units and their logarithms lose the digits that matter.

use crate::error::{Error, Result};
use crate::memory::filled;

/// Terms this far below the mode count as 0, which also keeps slow subnormal numbers out.
const NEGLIGIBLE: f64 = 1e-280;

/// Systems of `size` parts, of which `need` must work, drawn without replacement from `units`.
#[derive(Debug, Clone, Copy)]
pub struct Design {
    pub units: f64,
    pub need: f64,
    pub size: f64,
}

impl Design {
    pub fn new(units: f64, need: f64, size: f64) -> Result<Self> {
        if !(1.0 <= need && need <= size && size <= units && units.is_finite()) {
            return Err(Error::Input(format!(
                "{need} of {size} parts cannot be drawn from {units} units"
            )));
        }
        Ok(Self { units, need, size })
    }

    /// The reliability for each number of survivors from 0 to `units`.
    fn reliabilities(self) -> Result<Vec<f64>> {
        let Self { units, need, size } = self;
        // The weight of the unit that leaves s - 1 survivors is C(s - 1, need - 1) C(N - s, spare).
        let spare = size - need;
        let rise = |s: f64| (s * (units - s - spare), (s - need + 1.0) * (units - s));
        let (first, last) = (need as usize, (units - spare) as usize);
        let mode = ((need - 1.0) * units / (size - 1.0).max(1.0)) as usize + 1;
        let mode = mode.clamp(first, last);
        let mut table = filled(0.0, units as usize + 1)?;
        table[mode] = 1.0;
        let mut weight = 1.0;
        for s in mode..last {
            let (above, below) = rise(s as f64);
            weight *= above / below;
            if weight < NEGLIGIBLE {
                break;
            }
            table[s + 1] = weight;
        }
        weight = 1.0;
        for s in (first..mode).rev() {
            let (above, below) = rise(s as f64);
            weight *= below / above;
            if weight < NEGLIGIBLE {
                break;
            }
            table[s] = weight;
        }
        let mut total = 0.0;
        for entry in &mut table {
            total += *entry;
            *entry = total;
        }
        table.iter_mut().for_each(|entry| *entry /= total);
        Ok(table)
    }

    /// The reliability with `survivors`, and how much it falls when one of them fails.
    fn hypergeometric(self, survivors: f64) -> (f64, f64) {
        let Self { units, need, size } = self;
        let failed = units - survivors;
        let mean = size * survivors / units;
        if (need - mean).abs() > 40.0 * mean.sqrt() + 800.0 {
            return (f64::from(mean > need), 0.0);
        }
        let (least, most) = ((size - failed).max(0.0), size.min(survivors));
        let mode = ((size + 1.0) * (survivors + 1.0) / (units + 2.0)).floor();
        let mode = mode.min(most).max(least);
        let rise = |j: f64| (survivors - j) * (size - j) / ((j + 1.0) * (failed - size + j + 1.0));
        let (mut total, mut enough, mut exactly) = (0.0, 0.0, 0.0);
        let mut add = |working: f64, term: f64| {
            total += term;
            enough += if working >= need { term } else { 0.0 };
            exactly += if working == need { term } else { 0.0 };
        };
        add(mode, 1.0);
        let (mut working, mut term) = (mode, 1.0);
        while working < most && term > NEGLIGIBLE {
            term *= rise(working);
            working += 1.0;
            add(working, term);
        }
        (working, term) = (mode, 1.0);
        while working > least && term > NEGLIGIBLE {
            working -= 1.0;
            term /= rise(working);
            add(working, term);
        }
        (enough / total, exactly / total * need / survivors.max(1.0))
    }
}

/// A design's reliabilities: tabulated, or worked out one by one where few rows hold many units.
pub struct Subsets {
    pub design: Design,
    pub table: Option<Vec<f64>>,
}

impl Subsets {
    pub fn new(design: Design, rows: usize) -> Result<Self> {
        let affordable = design.units <= (8 * rows + (1 << 16)) as f64;
        let table = affordable.then(|| design.reliabilities()).transpose()?;
        Ok(Self { design, table })
    }

    /// The reliability with `survivors`, and how much it falls when one of them fails.
    #[inline]
    pub fn at(&self, survivors: f64) -> (f64, f64) {
        match &self.table {
            Some(table) => {
                let s = (survivors as i64 as usize).min(table.len() - 1);
                (table[s], table[s] - table[s.saturating_sub(1)])
            }
            None => self.design.hypergeometric(survivors),
        }
    }

    /// What that `fall` is in a sample of one unit fewer.
    #[inline]
    pub fn without_one(&self, survivors: f64, fall: f64) -> f64 {
        let Design { units, need, size } = self.design;
        let failed = units - survivors;
        match failed > 0.0 && units > size {
            true => fall * (failed - (size - need)).max(0.0) * units / (failed * (units - size)),
            false => 0.0,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_and_the_direct_sum_agree() {
        for (units, need, size) in [(1, 1, 1), (9, 2, 3), (9, 9, 9), (3000, 700, 1500)] {
            let design = Design::new(units.into(), need.into(), size.into()).unwrap();
            let subsets = Subsets::new(design, 0).unwrap();
            for survivors in (0..=units).map(f64::from) {
                let (tabulated, direct) = (subsets.at(survivors), design.hypergeometric(survivors));
                assert!((tabulated.0 - direct.0).abs() < 1e-12);
                assert!((tabulated.1 - direct.1).abs() < 1e-12);
            }
        }
    }

    #[test]
    fn two_of_three_from_five_with_three_left_work_in_seven_subsets_of_ten() {
        let subsets = Subsets::new(Design::new(5.0, 2.0, 3.0).unwrap(), 5).unwrap();
        assert!((subsets.at(3.0).0 - 0.7).abs() < 1e-15);
    }
}
