//! Where the rows of a run go: memory, a file, a report.

mod aligned;
#[cfg(feature = "cli")]
pub mod comparison;
mod csv_writer;
#[cfg(feature = "cli")]
mod file;
#[cfg(feature = "cli")]
mod mat_writer;
#[cfg(feature = "cli")]
mod parquet_writer;
mod recording;
#[cfg(feature = "cli")]
mod report;
mod series;
pub mod standard_output;

pub(crate) use aligned::aligned;
pub(crate) use csv_writer::{CsvWriter, Style};
#[cfg(feature = "cli")]
pub(crate) use file::{FileKind, ResultFile};
pub use recording::Recording;
#[cfg(feature = "cli")]
pub use report::Report;
#[cfg(feature = "cli")]
pub(crate) use report::{Collector, Figure, Line, Page, Panel, Plots, Trace};
pub(crate) use series::{Series, family};
