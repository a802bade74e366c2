//! The flags that say what a table does not, shared by the commands that read one.

use std::path::Path;

use clap::Args;

use super::answer::pairs;
use crate::table::{self, Options, Reading};
use crate::{Data, Result};

#[derive(Args, Clone, Default, PartialEq)]
#[command(next_help_heading = "Tables")]
pub struct TableFlags {
    /// The column of time, by its name or its number from 1
    #[arg(long, value_name = "COLUMN")]
    time: Option<String>,
    /// The unit of that column, such as min
    #[arg(long, value_name = "UNIT")]
    time_unit: Option<String>,
    /// The unit of a column, in place of the file's
    #[arg(long, value_name = "COLUMN=UNIT")]
    unit: Vec<String>,
    /// `bridge` goes straight across missing values [default: refuse]
    #[arg(long, value_name = "HOW", value_parser = table::parse_gaps)]
    gaps: Option<bool>,
    /// `day-first` or `month-first`, where the file does not decide it
    #[arg(long, value_name = "ORDER", value_parser = table::parse_dates)]
    dates: Option<bool>,
    /// A sheet of a workbook, or one of several tables in a file
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
}

impl TableFlags {
    pub fn data(&self, path: &Path) -> Result<Data> {
        let mut data = Data::file(path);
        data.options = self.options()?;
        Ok(data)
    }

    fn options(&self) -> Result<Options> {
        let Self { time, time_unit, sheet, dates: is_day_first, .. } = self.clone();
        let mut reading = Reading { time, time_unit, sheet, is_day_first, keeps_text: false };
        let mut units = pairs("unit", &self.unit)?;
        let time = reading.time.as_deref().unwrap_or("time");
        if let Some(index) = units.iter().position(|(key, _)| key.eq_ignore_ascii_case(time)) {
            reading.time_unit = Some(units.remove(index).1);
        }
        Ok(Options { reading, units, bridges_gaps: self.gaps == Some(true) })
    }
}
