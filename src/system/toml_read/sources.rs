//! A component's `parameters` and `inputs`.

use std::sync::Arc;

use fmuloop_standard::description::Causality;
use toml_edit::{Item, TableLike};

use super::Reader;
use super::entry::{Entry, flag, flattened, number, table, text, value};
use crate::error::require;
use crate::system::{Scale, Signal, Table};
use crate::{Error, Result};

impl Reader<'_> {
    pub(super) fn sources(
        &mut self,
        owner: &str,
        parameters: &Option<Entry>,
        inputs: &Option<Entry>,
    ) {
        for entry in self.with(parameters, |_, item| table(item)).into_iter().flat_map(flattened) {
            self.bind(owner, entry, Self::parameter);
        }
        for entry in self.with(inputs, |_, item| table(item)).into_iter().flat_map(flattened) {
            self.bind(owner, entry, Self::input);
        }
    }

    fn bind(&mut self, owner: &str, entry: Entry, bind: fn(&mut Self, &[Signal], &Item) -> Result) {
        if self.has_stopped() {
            return;
        }
        let ports =
            self.system.signals_named(&format!("{owner}.{}", entry.key)).and_then(|ports| {
                let is_new = match ports[..] {
                    // What the inner file says is only a default.
                    [signal] if self.system.subsystems.contains(owner) => {
                        self.system.ends(signal).all(|end| self.given.insert(end.port))
                    }
                    [signal] => self.system.source(signal.port).is_none(),
                    _ => true,
                };
                require!(is_new, "`{}` is given twice", entry.key);
                Ok(ports)
            });
        if let Some(ports) = self.keep(ports, entry.key_span.clone()) {
            self.with(&Some(entry), |reader, item| bind(reader, &ports, item));
        }
    }

    fn parameter(&mut self, ports: &[Signal], item: &Item) -> Result {
        let Some(fields) = item.as_table_like() else {
            return self.system.assign(ports, &value(item)?);
        };
        let [file, column] = self.fields(fields, ["table", "column"]);
        require!(
            file.is_some(),
            "expected a value, or {{ table = \"file.csv\", column = \"name\" }}"
        );
        let Some((table, column)) = self.open_column(ports[0], &file, &column) else {
            return Ok(());
        };
        self.system.set_rows(ports[0], &table, column)
    }

    fn input(&mut self, ports: &[Signal], item: &Item) -> Result {
        if let Some(table) = item.as_table_like() {
            return self.input_table(ports, table);
        }
        if let (Some(items), [_, _, ..]) = (item.as_array(), ports) {
            require!(items.len() <= ports.len(), "the array has only {} elements", ports.len());
            return ports
                .iter()
                .zip(items)
                .try_for_each(|(&port, item)| self.input(&[port], &Item::Value(item.clone())));
        }
        self.system.check_drivable(ports[0]).map_err(|error| {
            if self.system.shown(ports[0]).causality == Causality::Output {
                let fmu = &self.system.components[ports[0].port.component].fmu;
                error.suggest("", fmu.indices(Causality::Input).map(|it| &fmu.variables()[it].name))
            } else {
                error.help("give it under `parameters`")
            }
        })?;
        match item.as_str() {
            Some(name) if self.is_broken(name) => Ok(()),
            Some(name)
                if self.system.shown(ports[0]).causality != Causality::Input
                    && self.system.has_variable(name) =>
            {
                self.system.link(name, ports, Scale::NONE, true)
            }
            _ => self.system.assign(ports, &value(item)?),
        }
    }

    fn input_table(&mut self, ports: &[Signal], table: &dyn TableLike) -> Result {
        if table.contains_key("table") {
            return self.column(ports, table);
        }
        if let (Some(item), 1) = (table.get("value"), table.len()) {
            return ports
                .iter()
                .try_for_each(|&port| self.system.set_constant(port, &value(item)?));
        }
        let [from, factor, offset, convert] =
            self.fields(table, ["from", "factor", "offset", "convert_units"]);
        require!(from.is_some(), "an input's table needs `from`, `table` or `value`");
        let factor = self.with(&factor, |_, item| number(item)).unwrap_or(1.0);
        let offset = self.with(&offset, |_, item| number(item)).unwrap_or(0.0);
        let convert = self.with(&convert, |_, item| flag(item));
        self.with(&from, |reader, item| match text(item)? {
            name if reader.is_broken(name) => Ok(()),
            name => {
                reader.system.link(name, ports, Scale { factor, offset }, convert.unwrap_or(true))
            }
        });
        Ok(())
    }

    fn column(&mut self, ports: &[Signal], fields: &dyn TableLike) -> Result {
        let [file, column, interpolation] =
            self.fields(fields, ["table", "column", "interpolation"]);
        let [port] = *ports else {
            return Err(Error::input("a column drives one variable, not a whole array"));
        };
        let holds = self.with(&interpolation, |_, item| match text(item)? {
            "hold" => Ok(true),
            "linear" => Ok(false),
            other => Err(Error::input(format!("`{other}` is no interpolation"))
                .suggest(other, ["hold", "linear"])),
        });
        let Some((table, column)) = self.open_column(port, &file, &column) else { return Ok(()) };
        self.system.bind_column(port, &table, column, holds)
    }

    /// Without a `column`, it is the one with the name of the variable or the port.
    fn open_column(
        &mut self,
        port: Signal,
        file: &Option<Entry>,
        column: &Option<Entry>,
    ) -> Option<(Arc<Table>, usize)> {
        let table = self.with(file, Self::open_table)?;
        let index = match column {
            Some(_) => self.with(column, |_, item| table.column(text(item)?)),
            None => self.with(file, |reader, _| table.column(&reader.column_name(port))),
        };
        Some((table, index?))
    }

    fn column_name(&self, signal: Signal) -> String {
        match signal.connector {
            Some(_) => self.system.signal_name(signal).rsplit('.').take(1).collect(),
            None => self.system.variable(signal.port).name.clone(),
        }
    }

    fn open_table(&mut self, item: &Item) -> Result<Arc<Table>> {
        let path = self.path(item)?;
        if !self.tables.contains_key(&path) {
            self.tables.insert(path.clone(), Arc::new(crate::table::read(&path)?));
        }
        Ok(Arc::clone(&self.tables[&path]))
    }
}
