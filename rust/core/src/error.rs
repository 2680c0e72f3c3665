//! The one error type of the core.

/// Why a kernel gave no result.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The input cannot be used. The message is shown to the user as it is.
    #[error("{0}")]
    Input(String),
    /// So many bytes could not be had.
    #[error("lifeband could not allocate {} MB", .0.div_ceil(1_000_000))]
    Memory(usize),
    #[error("the work was cancelled")]
    Cancelled,
}

pub type Result<T> = std::result::Result<T, Error>;

/// Refuses columns that differ in length.
pub fn same_length(lengths: &[usize]) -> Result<()> {
    if lengths.windows(2).all(|pair| pair[0] == pair[1]) {
        Ok(())
    } else {
        Err(Error::Input(format!(
            "columns differ in length: {lengths:?}"
        )))
    }
}
