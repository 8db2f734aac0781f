//! How a run ends.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Status {
    Success = 0,
    NothingSelected = 1,
    Trouble = 2,
}

/// Why there will be no search, or no more of it.
#[derive(Debug)]
pub(super) enum Failure {
    /// The command line is malformed, which earns a reminder of its form.
    Usage(String),
    NoPatterns,
    Write(std::io::Error),
    Messages(Vec<Vec<u8>>),
}

impl From<String> for Failure {
    fn from(message: String) -> Self {
        Self::Messages(vec![message.into()])
    }
}
