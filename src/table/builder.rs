//! Collects a table's cells row by row.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use fmuloop_master::table::is_gap;

use super::cells::CellReader;
use super::{Column, Reading, Table};
use crate::Result;
use crate::error::require;

/// Of one column. A word beyond these is known only as no number.
const MAX_WORDS: usize = 1 << 20;
/// Short rows under a wide header take far more memory than the file.
const MAX_CELLS_PER_BYTE: usize = 16;

pub struct Builder {
    /// Its columns have no values yet.
    pub table: Table,
    pub numbers: CellReader,
    values: Vec<Vec<f64>>,
    words: HashSet<Arc<str>>,
    max_cells: usize,
}

pub fn empty(path: &Path, header_line: u64, reading: &Reading) -> Table {
    let (path, reading) = (path.to_owned(), reading.clone());
    Table {
        path,
        is_in_memory: false,
        reading,
        times: Vec::new(),
        calendar: None,
        end: None,
        lost_zone: None,
        columns: Vec::new(),
        header_line,
        lines: Vec::new(),
    }
}

impl Builder {
    pub fn new(table: Table, delimiter: u8, file_bytes: usize) -> Self {
        Self {
            values: vec![Vec::new(); table.columns.len()],
            table,
            numbers: CellReader::new(delimiter),
            words: HashSet::new(),
            max_cells: MAX_CELLS_PER_BYTE * file_bytes.max(1 << 16),
        }
    }

    /// `cell` gives what stands in a column.
    pub fn add_row<'a>(&mut self, line: u64, cell: impl Fn(&Column) -> &'a str) -> Result {
        let Table { columns, lines, reading, .. } = &mut self.table;
        let row = lines.len();
        require!(
            row * columns.len() < self.max_cells,
            "nearly all the cells of this table are missing"
        );
        for (column, values) in columns.iter_mut().zip(&mut self.values) {
            let cell = cell(column);
            // It would swallow the rows after it.
            require!(
                !cell.contains('\n'),
                "a quotation mark under `{}` is not closed",
                column.label()
            );
            // A remark that happens to be a number says nothing of the file's decimal mark.
            let is_remark =
                column.words.first().is_some_and(|word| word.0 == 0 && !is_gap(&word.1));
            let number = match is_remark {
                true => CellReader::new(b',').number(cell, line),
                false => self.numbers.number(cell, line),
            };
            values.push(number.unwrap_or(f64::NAN));
            if !cell.is_empty()
                && (number.is_none() || reading.keeps_text)
                && column.words.len() < MAX_WORDS
            {
                let word = self.words.get(cell).cloned().unwrap_or_else(|| cell.into());
                self.words.insert(Arc::clone(&word));
                column.words.push((row as u32, word));
            }
        }
        lines.push(line as u32);
        Ok(())
    }

    pub fn has_number(&self, row: usize) -> bool {
        self.values.iter().any(|values| !values[row].is_nan())
    }

    /// Keeps these rows in this order. None is a gap, which is blamed on the line before it.
    pub fn rearrange(&mut self, rows: &[Option<usize>]) {
        for (column, values) in self.table.columns.iter_mut().zip(&mut self.values) {
            *values = rows.iter().map(|row| row.map_or(f64::NAN, |row| values[row])).collect();
            let word = |(new, old): (usize, &Option<usize>)| {
                let found =
                    column.words.binary_search_by_key(&((*old)? as u32), |word| word.0).ok()?;
                Some((new as u32, Arc::clone(&column.words[found].1)))
            };
            column.words = rows.iter().enumerate().filter_map(word).collect();
        }
        let mut last = 0;
        let line = |row: &Option<usize>| {
            last = row.unwrap_or(last);
            self.table.lines[last]
        };
        self.table.lines = rows.iter().map(line).collect();
    }

    pub fn finish(mut self) -> Result<Table> {
        self.numbers.finish().map_err(|(line, error)| error.at(self.table.place(line)))?;
        self.table
            .columns
            .iter_mut()
            .zip(self.values)
            .for_each(|(column, values)| column.values = values.into());
        Ok(self.table)
    }
}
