//! What a model reports when it cannot go on.

use std::fmt;

/// The result of a model's methods.
pub type Result<T = ()> = std::result::Result<T, Fault>;

/// A reason to stop. The importer gets `fmi2Error`, and its logger gets the message.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault(Box<Report>);

/// Behind a box, so that a `Result` fits a register.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Report {
    message: String,
    severity: Severity,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Severity {
    Warning,
    /// The call has failed, but the importer may try other values.
    Discard,
    Error,
}

impl Fault {
    /// A fault whose message should name the variable and the cause.
    #[cold]
    pub fn new(message: impl fmt::Display) -> Self {
        Self(Box::new(Report { message: message.to_string(), severity: Severity::Error }))
    }

    /// A fault that is logged while the run goes on. Return it from [`Sampled::update`] or
    /// [`Continuous::event`] when all their work is done; anywhere else it stops the run.
    ///
    /// [`Sampled::update`]: crate::Sampled::update
    /// [`Continuous::event`]: crate::Continuous::event
    #[cold]
    pub fn warning(message: impl fmt::Display) -> Self {
        Self(Box::new(Report { message: message.to_string(), severity: Severity::Warning }))
    }

    pub(crate) fn is_warning(&self) -> bool {
        self.0.severity == Severity::Warning
    }

    /// For a point at which the importer's solver may try other values.
    #[doc(hidden)]
    pub fn into_discard(mut self) -> Self {
        self.0.severity = Severity::Discard;
        self
    }

    pub(crate) fn is_discard(&self) -> bool {
        self.0.severity == Severity::Discard
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0.message)
    }
}

impl std::error::Error for Fault {}

/// Returns a [`Fault`] with a formatted message unless the condition holds.
///
/// ```
/// fn check(lower: f64, upper: f64) -> fmuloop_fmu::Result {
///     fmuloop_fmu::ensure!(lower <= upper, "lower ({lower}) is above upper ({upper})");
///     Ok(())
/// }
/// assert!(check(2.0, 1.0).is_err());
/// ```
#[macro_export]
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        if let false = $condition {
            return Err($crate::Fault::new(format_args!($($message)+)));
        }
    };
}
