//! The one error type: input that a routine cannot use.

use std::fmt;

/// A message that says what is wrong with the input.
#[derive(Debug, Clone, PartialEq)]
pub struct Error(pub String);

pub type Result<T> = std::result::Result<T, Error>;

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

/// Returns an [`Error`] with the formatted message, unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::Error(format!($($message)+)));
        }
    };
}
pub(crate) use ensure;

pub(crate) fn check_length(name: &str, length: usize, expected: usize) -> Result<()> {
    ensure!(length == expected, "{name} has {length} values; expected {expected}");
    Ok(())
}

/// Checks that there are `expected` values, and that all are finite.
pub(crate) fn check_finite(name: &str, values: &[f64], expected: usize) -> Result<()> {
    check_length(name, values.len(), expected)?;
    // No early exit, so that the scan vectorises.
    let finite = values.iter().fold(true, |so_far, value| so_far & value.is_finite());
    ensure!(finite, "{name} holds a value that is not finite");
    Ok(())
}
