//! Where the rows of a run go: memory, CSV, a report.

mod csv_writer;
mod recording;
#[cfg(feature = "cli")]
mod report;
mod series;
pub mod standard_output;

pub(crate) use csv_writer::CsvWriter;
pub use recording::Recording;
#[cfg(feature = "cli")]
pub(crate) use report::{Figure, Line, Page, Panel, Report, Trace};
pub(crate) use series::Series;
