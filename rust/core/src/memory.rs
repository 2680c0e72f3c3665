//! Large allocations that give an error where Rust's own would abort the host process.

use crate::error::{Error, Result};

/// Makes room for `more` values.
pub fn reserve<T>(values: &mut Vec<T>, more: usize) -> Result<()> {
    let refused = |_| Error::Memory(more.saturating_mul(size_of::<T>()));
    values.try_reserve(more).map_err(refused)
}

pub fn with_capacity<T>(length: usize) -> Result<Vec<T>> {
    let mut values = Vec::new();
    reserve(&mut values, length)?;
    Ok(values)
}

pub fn filled<T: Clone>(value: T, length: usize) -> Result<Vec<T>> {
    let mut values = with_capacity(length)?;
    values.resize(length, value);
    Ok(values)
}

pub fn collected<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>> {
    let mut values = with_capacity(items.len())?;
    values.extend(items);
    Ok(values)
}

/// Whether `bytes` can be had just now, for work that will take them in many pieces.
pub fn check_room(bytes: usize) -> Result<()> {
    // The compiler would otherwise leave out an allocation that is never used.
    std::hint::black_box(with_capacity::<u8>(bytes)?);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn more_than_any_machine_has_is_an_error() {
        assert_eq!(filled(0.0, 1 << 58), Err(Error::Memory(1 << 61)));
        assert_eq!(check_room(1 << 61), Err(Error::Memory(1 << 61)));
    }
}
