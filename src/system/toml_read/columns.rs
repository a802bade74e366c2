//! A source `{ table = "file", column = … }`.

use std::sync::Arc;

use toml_edit::{Item, TableLike};

use super::Reader;
use super::entry::{Entry, expected, number, text};
use crate::error::require;
use crate::system::{Scale, Signal};
use crate::table::{self, Reading, Selection, Table, heading};
use crate::{Error, Result};

/// The first eight choose a column, and the others are for an input alone.
const KEYS: [&str; 11] = [
    "table",
    "column",
    "unit",
    "gaps",
    "time",
    "time_unit",
    "sheet",
    "dates",
    "interpolation",
    "factor",
    "offset",
];

impl Reader<'_> {
    pub(super) fn column(&mut self, ports: &[Signal], fields: &dyn TableLike) -> Result {
        let [choice @ .., interpolation, factor, offset] = self.fields(fields, KEYS);
        let [port] = *ports else {
            return Err(Error::input("a column drives one variable, not a whole array"));
        };
        let holds = self.with(&interpolation, |_, item| match text(item)? {
            "hold" => Ok(true),
            "linear" => Ok(false),
            other => Err(Error::input(format!("`{other}` is no interpolation"))
                .suggest(other, ["hold", "linear"])),
        });
        let factor = self.with(&factor, |_, item| number(item)).unwrap_or(1.0);
        let offset = self.with(&offset, |_, item| number(item)).unwrap_or(0.0);
        let keeps_text = self.system.needs_text(port.port);
        let Some(selection) = self.select(port, choice, keeps_text) else { return Ok(()) };
        self.system.bind_column(port, &selection, Scale { factor, offset }, holds)
    }

    pub(super) fn matrix(&mut self, port: Signal, fields: &dyn TableLike) -> Result {
        let [choice @ .., interpolation, factor, offset] = self.fields(fields, KEYS);
        if let Some(Entry { key, .. }) = interpolation.or(factor).or(offset) {
            return Err(Error::input(format!("`{key}` is for a table under `inputs`")));
        }
        self.select(port, choice, false).map_or(Ok(()), |it| self.system.set_rows(port, &it))
    }

    fn select(
        &mut self,
        port: Signal,
        choice: [Option<Entry>; 8],
        keeps_text: bool,
    ) -> Option<Selection> {
        let [file, column, unit, gaps, time, time_unit, sheet, dates] = choice;
        let reading = Reading {
            time: self.with(&time, |_, item| name_or_number(item)),
            time_unit: self.with(&time_unit, |_, item| text(item).map(str::to_owned)),
            sheet: self.with(&sheet, |_, item| name_or_number(item)),
            is_day_first: self.with(&dates, |_, item| table::parse_dates(text(item)?)),
            keeps_text,
        };
        let unit = self.with(&unit, |_, item| text(item).map(heading::usual_spelling));
        let bridges_gaps = self.with(&gaps, |_, item| table::parse_gaps(text(item)?)) == Some(true);
        let table = self.with(&file, |reader, item| reader.open_table(item, reading))?;
        let index = match (&column, &table.columns[..]) {
            (None, [only]) if only.name.is_empty() => 0,
            (None, _) => self.with(&file, |reader, _| table.column(&reader.column_name(port)))?,
            _ => self.with(&column, |_, item| match item.as_integer() {
                Some(number) => table.column_at(number.max(0) as usize),
                None => table.column(&name_or_number(item)?),
            })?,
        };
        Some(Selection { table, index, unit, bridges_gaps })
    }

    /// Without a `column`, it is the one with the name of the variable or the port.
    fn column_name(&self, signal: Signal) -> String {
        match signal.connector {
            Some(_) => self.system.signal_name(signal).rsplit('.').take(1).collect(),
            None => self.system.variable(signal.port).name.clone(),
        }
    }

    fn open_table(&mut self, item: &Item, reading: Reading) -> Result<Arc<Table>> {
        let key = (self.path(item)?, reading);
        if !self.tables.contains_key(&key) {
            self.tables.insert(key.clone(), table::read(&key.0, &key.1)?);
        }
        Ok(Arc::clone(&self.tables[&key]))
    }
}

fn name_or_number(item: &Item) -> Result<String> {
    let found =
        item.as_integer().map(|number| number.to_string()).or(item.as_str().map(str::to_owned));
    let found = found.ok_or_else(|| expected("a name in quotes or a number", item))?;
    require!(!found.is_empty(), "the name is empty");
    Ok(found)
}
