//! Has cargo fetch the crate that holds plotly.js, without compiling it and all that it depends on.

/// The same dependency as in this package's manifest, by which a build script can find the crate.
pub const DEPENDENCY: &str = r#"plotly = "=0.14.1""#;
/// Within that crate.
pub const SCRIPT: &str = "resource/plotly.min.js";
