//! The file that a run's rows go to, whose kind its name decides.

use std::path::Path;

use fmuloop_master::plan::Clock;
use fmuloop_master::{Recorder, Row};

use super::mat_writer::MatWriter;
use super::parquet_writer::ParquetWriter;
use super::{CsvWriter, Series, Style};
use crate::error::require;
use crate::{Error, Result};

/// A program that opens such a file expects something else than text with commas.
const UNWRITTEN: [&str; 36] = [
    "arrow", "bz2", "db", "epw", "feather", "fmu", "gz", "h5", "hdf", "hdf5", "jpg", "json", "mdf",
    "mf4", "mo", "mos", "nc", "npy", "npz", "ods", "pdf", "pickle", "pkl", "plt", "png", "sdf",
    "sqlite", "ssp", "svg", "toml", "xls", "xlsx", "xml", "xz", "zip", "zst",
];

#[derive(Clone, Copy)]
pub enum FileKind {
    Text(Style),
    Mat,
    Parquet,
}

pub enum ResultFile {
    Text(CsvWriter),
    Mat(MatWriter),
    Parquet(Box<ParquetWriter>),
}

impl FileKind {
    pub fn of(path: &Path, shows_units: bool) -> Result<Self> {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let kind = match &*extension {
            "mat" => Self::Mat,
            "parquet" | "pq" => Self::Parquet,
            "tsv" => Self::Text(Style { delimiter: b'\t', shows_units }),
            "html" | "htm" => {
                return Err(Error::input("-o writes CSV; a page is written by --report"));
            }
            other if UNWRITTEN.contains(&other) => {
                let error = Error::input(format!("results cannot be written as a .{other} file"));
                return Err(error.help("-o writes .csv, .tsv, .parquet and .mat"));
            }
            _ => Self::Text(Style { shows_units, ..Style::PLAIN }),
        };
        require!(
            !shows_units || matches!(kind, Self::Text(_)),
            "--display-units is for CSV; a .{extension} file has its units anyway"
        );
        Ok(kind)
    }

    pub fn create(self, path: &Path, series: &[Series], clock: &Clock) -> Result<ResultFile> {
        Ok(match self {
            Self::Text(style) => ResultFile::Text(CsvWriter::create(path, series, style)?),
            Self::Mat => {
                ResultFile::Mat(MatWriter::create(path, series, [clock.start, clock.stop])?)
            }
            Self::Parquet => ResultFile::Parquet(Box::new(ParquetWriter::create(path, series)?)),
        })
    }
}

impl ResultFile {
    /// Leaves a file that opens and has all the rows so far.
    pub fn finish(&mut self) -> Result {
        match self {
            Self::Text(writer) => writer.flush(),
            Self::Mat(writer) => writer.finish(),
            Self::Parquet(writer) => writer.finish(),
        }
    }
}

impl Recorder for ResultFile {
    fn record(&mut self, row: &Row) -> Result {
        match self {
            Self::Text(writer) => writer.record(row),
            Self::Mat(writer) => writer.record(row),
            Self::Parquet(writer) => writer.record(row),
        }
    }
}
