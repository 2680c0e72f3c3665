//! The pieces of a risk table from each failure age to the next, and after the last.

use crate::data::risk_table::Risk;

/// A failure at age 0 ends no piece.
fn ends_a_piece(age: f64, failures: f64) -> bool {
    (age > 0.0) & (failures > 0.0)
}

pub fn pieces(risk: Risk) -> usize {
    let rows = risk.time.iter().zip(risk.failures);
    1 + rows.filter(|&(&age, &d)| ends_a_piece(age, d)).count()
}

/// Writes the edges, of which `first` is the first, and each piece's failures and exposure.
pub fn spacings(risk: Risk, first: f64, [edges, failures, exposure]: [&mut [f64]; 3]) {
    let (mut piece, mut before, mut gathered) = (0, 0.0, 0.0);
    // Whether a row ends a piece is as good as random, so each is written as if it did.
    for ((&age, &d), &at_risk) in risk.time.iter().zip(risk.failures).zip(risk.at_risk) {
        gathered += at_risk * (age - before);
        (edges[piece + 1], failures[piece], exposure[piece]) = (age, d, gathered);
        let ends = ends_a_piece(age, d);
        gathered = std::hint::select_unpredictable(ends, 0.0, gathered);
        (piece, before) = (piece + usize::from(ends), age);
    }
    (edges[0], edges[piece + 1]) = (first, before);
    (failures[piece], exposure[piece]) = (0.0, gathered);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn removals_add_their_exposure_to_the_piece_that_they_are_in() {
        let (time, at_risk) = ([0.0, 1.0, 3.0, 4.0], [5.0, 4.0, 3.0, 1.0]);
        let risk = Risk::new(&time, &[1.0, 0.0, 2.0, 0.0], &at_risk).unwrap();
        assert_eq!(pieces(risk), 2);
        let (mut edges, mut failures, mut exposure) = ([9.0; 3], [9.0; 2], [9.0; 2]);
        spacings(risk, 0.0, [&mut edges, &mut failures, &mut exposure]);
        assert_eq!(edges, [0.0, 3.0, 4.0]);
        assert_eq!((failures, exposure), ([2.0, 0.0], [10.0, 1.0]));
    }
}
