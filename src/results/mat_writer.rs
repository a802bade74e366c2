//! Streams rows to a result file as OpenModelica writes them: MATLAB version 4, `binTrans`.

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use fmuloop_master::{Cell, Recorder, Row};
use fmuloop_standard::Type;

use super::Series;
use crate::error::quoted_list;
use crate::table::mat::{DOUBLE, INTEGER, TEXT};
use crate::{Error, Result};

/// Every description takes as much room as the longest.
const MAX_DESCRIPTION: usize = 200;

pub struct MatWriter {
    path: PathBuf,
    file: BufWriter<File>,
    /// How many cells of a row are results.
    width: usize,
    rows: u32,
    /// Where the file states its number of rows.
    count_at: u64,
}

impl MatWriter {
    pub fn create(path: &Path, series: &[Series], span: [f64; 2]) -> Result<Self> {
        let (strings, numbers): (Vec<_>, Vec<_>) =
            series.iter().partition(|it| it.ty == Type::String);
        if !strings.is_empty() {
            let names = quoted_list(strings.iter().take(8).map(|it| &it.name));
            Error::input(format!("a .mat file holds no text, so it leaves out {names}")).warn();
        }
        let begin = || {
            let mut file = BufWriter::new(File::create(path)?);
            write_header(&mut file, &numbers, span)?;
            let count_at = file.stream_position()? + 8;
            begin_matrix(&mut file, "data_2", DOUBLE, [numbers.len() + 1, 0])?;
            io::Result::Ok(Self {
                path: path.to_owned(),
                file,
                width: series.len(),
                rows: 0,
                count_at,
            })
        };
        begin().map_err(|cause| Error::file("write", path, cause))
    }

    pub fn finish(&mut self) -> Result {
        let Self { file, .. } = self;
        let stated = file
            .seek(SeekFrom::Start(self.count_at))
            .and_then(|_| file.write_all(&self.rows.to_le_bytes()));
        stated
            .and_then(|()| file.seek(SeekFrom::End(0)))
            .map(drop)
            .map_err(|cause| self.failure(cause))
    }

    fn failure(&self, cause: io::Error) -> Error {
        Error::simulation(format!("cannot write {}: {cause}", self.path.display()))
    }
}

impl Recorder for MatWriter {
    fn record(&mut self, row: &Row) -> Result {
        if self.rows == i32::MAX as u32 {
            return Err(self.failure(io::Error::other("the format holds no more rows")));
        }
        let numbers = row.cells().take(self.width).filter_map(Cell::number);
        let written = [row.time]
            .into_iter()
            .chain(numbers)
            .try_for_each(|it| self.file.write_all(&it.to_le_bytes()));
        written.map(|()| self.rows += 1).map_err(|cause| self.failure(cause))
    }
}

fn write_header(file: &mut impl Write, series: &[&Series], span: [f64; 2]) -> io::Result<()> {
    // This one matrix has its texts in rows.
    let class = ["Atrajectory", "1.1", "", "binTrans"];
    begin_matrix(file, "Aclass", TEXT, [class.len(), class[0].len()])?;
    for column in 0..class[0].len() {
        file.write_all(&class.map(|text| *text.as_bytes().get(column).unwrap_or(&0)))?;
    }
    let description = |series: &&Series| {
        let text = String::from_iter(series.description.chars().take(MAX_DESCRIPTION));
        if series.unit.is_empty() { text } else { format!("{text} [{}]", series.unit) }
    };
    write_texts(file, "name", "time", series.iter().map(|it| it.name.clone()))?;
    write_texts(file, "description", "Simulation time [s]", series.iter().map(description))?;
    // For each variable: its matrix, its place there, linear interpolation, and no value outside.
    begin_matrix(file, "dataInfo", INTEGER, [4, series.len() + 1])?;
    for place in 1..=series.len() as i32 + 1 {
        file.write_all(
            [if place == 1 { 0 } else { 2 }, place, 0, -1].map(i32::to_le_bytes).as_flattened(),
        )?;
    }
    begin_matrix(file, "data_1", DOUBLE, [1, 2])?;
    file.write_all(span.map(f64::to_le_bytes).as_flattened())
}

fn write_texts(
    file: &mut impl Write,
    name: &str,
    of_time: &str,
    others: impl Iterator<Item = String>,
) -> io::Result<()> {
    let texts = Vec::from_iter([of_time.to_owned()].into_iter().chain(others));
    let length = texts.iter().map(String::len).max().unwrap_or(0) + 1;
    begin_matrix(file, name, TEXT, [length, texts.len()])?;
    texts.iter().try_for_each(|text| {
        file.write_all(&[text.as_bytes(), &vec![0; length - text.len()]].concat())
    })
}

fn begin_matrix(
    file: &mut impl Write,
    name: &str,
    ty: u32,
    [rows, columns]: [usize; 2],
) -> io::Result<()> {
    let header = [ty, rows as u32, columns as u32, 0, name.len() as u32 + 1];
    file.write_all(&[header.map(u32::to_le_bytes).as_flattened(), name.as_bytes(), &[0]].concat())
}
