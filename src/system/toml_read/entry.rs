//! Keys and their values, read as the types that are expected of them.

use std::ops::Range;
use std::sync::Arc;

use toml_edit::{Item, TableLike};

use super::Reader;
use crate::error::Place;
use crate::system::{Time, Value};
use crate::{Error, Result};

/// A key with its value.
#[derive(Clone)]
pub struct Entry<'a> {
    pub key: String,
    pub item: &'a Item,
    pub key_span: Range<usize>,
}

impl Reader<'_> {
    /// Whether reading on would only cost time.
    pub(super) fn has_stopped(&self) -> bool {
        self.is_beyond_limits || self.problems.is_full()
    }

    pub(super) fn time(
        &mut self,
        entry: &Option<Entry>,
        make: fn(Value) -> Result<Time>,
    ) -> Option<Time> {
        let place = entry.as_ref().and_then(|entry| entry.item.span()).map(|span| self.place(span));
        Some(Time { place, ..self.with(entry, |_, item| make(value(item)?))? })
    }

    /// The entries with these keys. Any other key is a problem.
    pub(super) fn fields<'a, const N: usize>(
        &mut self,
        table: &'a dyn TableLike,
        keys: [&str; N],
    ) -> [Option<Entry<'a>>; N] {
        let mut found = [const { None }; N];
        for entry in entries(table) {
            match keys.iter().position(|key| *key == entry.key) {
                Some(index) => found[index] = Some(entry),
                None => {
                    let error = Error::input(format!("unknown key `{}`", entry.key))
                        .suggest(&entry.key, keys);
                    self.problems.add(error.at(self.place(entry.key_span)));
                }
            }
        }
        found
    }

    /// Reads an entry's value, if there is one, and keeps an error as a problem at that value.
    pub(super) fn with<'a, T>(
        &mut self,
        entry: &Option<Entry<'a>>,
        read: impl FnOnce(&mut Self, &'a Item) -> Result<T>,
    ) -> Option<T> {
        let entry = entry.as_ref().filter(|_| !self.has_stopped())?;
        let result = read(self, entry.item);
        self.keep(result, entry.item.span().unwrap_or(entry.key_span.clone()))
    }

    pub(super) fn keep<T>(&mut self, result: Result<T>, span: Range<usize>) -> Option<T> {
        let result = result.map_err(|error| error.at(self.place(span)));
        self.problems.keep(result)
    }

    pub(super) fn place(&self, span: Range<usize>) -> Place {
        Place::Span(Arc::clone(&self.document), span)
    }
}

pub fn entries(table: &dyn TableLike) -> Vec<Entry<'_>> {
    let span = |key| table.key(key).and_then(toml_edit::Key::span).unwrap_or_default();
    table
        .iter()
        .map(|(key, item)| Entry { key: key.to_owned(), item, key_span: span(key) })
        .collect()
}

/// TOML reads `body.mass = 1` as a table `body`, where a variable `body.mass` is meant.
pub fn flattened(table: &dyn TableLike) -> Vec<Entry<'_>> {
    let names_a_source = |inner: &dyn TableLike| {
        ["from", "table", "value"].iter().any(|key| inner.contains_key(key))
    };
    let expand = |entry: Entry<'_>, inner| {
        flattened(inner)
            .into_iter()
            .map(|part| Entry { key: format!("{}.{}", entry.key, part.key), ..part })
            .collect()
    };
    (entries(table).into_iter())
        .flat_map(|entry| match entry.item.as_table_like() {
            Some(inner) if inner.is_dotted() && !names_a_source(inner) => expand(entry, inner),
            _ => vec![entry],
        })
        .collect()
}

pub fn expected(what: &str, item: &Item) -> Error {
    Error::input(format!("expected {what}, but found {}", item.type_name()))
}

pub fn table(item: &Item) -> Result<&dyn TableLike> {
    item.as_table_like().ok_or_else(|| expected("a table", item))
}

pub fn tables(item: &Item) -> Result<Vec<&dyn TableLike>> {
    let tables = match item {
        Item::ArrayOfTables(tables) => {
            Some(tables.iter().map(|table| table as &dyn TableLike).collect())
        }
        _ => item.as_array().and_then(|items| {
            items.iter().map(|item| Some(item.as_inline_table()? as &dyn TableLike)).collect()
        }),
    };
    tables.ok_or_else(|| expected("a list of tables", item))
}

pub fn flag(item: &Item) -> Result<bool> {
    item.as_bool().ok_or_else(|| expected("true or false", item))
}

pub fn text(item: &Item) -> Result<&str> {
    item.as_str().ok_or_else(|| expected("text in quotes", item))
}

pub fn number(item: &Item) -> Result<f64> {
    item.as_float()
        .or(item.as_integer().map(|number| number as f64))
        .ok_or_else(|| expected("a number", item))
}

pub fn value(item: &Item) -> Result<Value> {
    Value::from_toml(item.as_value().ok_or_else(|| expected("a value", item))?)
}
