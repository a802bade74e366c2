//! Reads a system file, and reports all its problems at their places.

use std::collections::HashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fmuloop_fmu::internal::description::Causality;
use toml_edit::{Item, TableLike};

use super::{Port, Scale, System, Table, Time, Value};
use crate::archive::stay_inside;
use crate::error::{Document, Place, Problems, require};
use crate::{Error, Result};

/// A file may state its `format`; one that does not has this first one.
const FORMAT: i64 = 1;

/// A key with its value.
#[derive(Clone)]
struct Entry<'a> {
    key: String,
    item: &'a Item,
    key_span: Range<usize>,
}

struct Reader<'a> {
    system: System,
    document: Arc<Document>,
    folder: &'a Path,
    problems: Problems,
    tables: HashMap<PathBuf, Arc<Table>>,
    /// Components that could not be added. References to them are not reported again.
    broken: Vec<String>,
    /// The system of a package, which this text amends. It supplies the FMUs.
    packed: Option<&'a System>,
}

impl System {
    /// Reads the text of a system file. Paths in it are relative to the working directory.
    pub fn from_toml(text: &str) -> Result<Self> {
        Self::parse("system", "system", text.to_owned(), Path::new(""))
    }

    pub(super) fn parse(name: &str, file: &str, text: String, folder: &Path) -> Result<Self> {
        Self::parse_over(None, name, file, text, folder)
    }

    /// Reads a text with this system's components, whose paths may not leave the folder.
    pub(super) fn amend(&self, file: &str, text: String, folder: &Path) -> Result<Self> {
        let mut amended = Self::parse_over(Some(self), &self.name, file, text, folder)?;
        for (new, old) in amended.components.values_mut().zip(self.components.values()) {
            new.place.clone_from(&old.place);
        }
        Ok(amended)
    }

    fn parse_over(
        packed: Option<&Self>,
        name: &str,
        file: &str,
        text: String,
        folder: &Path,
    ) -> Result<Self> {
        let document = Arc::new(Document { name: file.to_owned(), text });
        let toml = toml_edit::Document::parse(document.text.as_str()).map_err(|error| {
            Error::input(error.message())
                .at(Place::Span(Arc::clone(&document), error.span().unwrap_or_default()))
        })?;
        let mut reader = Reader {
            system: Self::new(name),
            document: Arc::clone(&document),
            folder,
            problems: Problems::default(),
            tables: HashMap::new(),
            broken: Vec::new(),
            packed,
        };
        reader.read(toml.as_table());
        if reader.system.components.is_empty() && reader.broken.is_empty() {
            let error = Error::input("the system has no components")
                .help("add a table such as [components.plant]");
            reader.problems.add(error.at(Place::Named(file.to_owned())));
        }
        reader.problems.finish().map(|()| reader.system)
    }
}

impl Reader<'_> {
    fn read(&mut self, root: &dyn TableLike) {
        let [format, description, experiment, components] =
            self.fields(root, ["format", "description", "experiment", "components"]);
        self.with(&format, |_, item| {
            require!(item.as_integer() == Some(FORMAT), "this release reads only format {FORMAT}");
            Ok(())
        });
        self.system.description =
            self.with(&description, |_, item| text(item)).unwrap_or_default().to_owned();

        let components =
            self.with(&components, |_, item| table(item)).map(entries).unwrap_or_default();
        // Wires may point forwards, so they wait until every component is there.
        let bindings: Vec<_> =
            components.into_iter().filter_map(|entry| self.component(entry)).collect();
        for (component, [parameters, inputs]) in bindings.into_iter().enumerate() {
            for entry in
                self.with(&parameters, |_, item| table(item)).map(flattened).unwrap_or_default()
            {
                self.bind(component, entry, Self::parameter);
            }
            for entry in
                self.with(&inputs, |_, item| table(item)).map(flattened).unwrap_or_default()
            {
                self.bind(component, entry, Self::input);
            }
        }
        if let Some(experiment) = self.with(&experiment, |_, item| table(item)) {
            self.experiment(experiment);
        }
    }

    fn experiment(&mut self, table: &dyn TableLike) {
        let [
            start,
            stop,
            step,
            record_interval,
            tolerance,
            algorithm,
            record,
            coupling_tolerance,
            max_step,
            extrapolate,
            changes,
            isolate,
            time_limit,
            real_time,
            threads,
        ] = self.fields(
            table,
            [
                "start",
                "stop",
                "step",
                "record_interval",
                "tolerance",
                "algorithm",
                "record",
                "coupling_tolerance",
                "max_step",
                "extrapolate",
                "changes",
                "isolate",
                "time_limit",
                "real_time",
                "threads",
            ],
        );
        self.with(&coupling_tolerance, |reader, item| {
            reader.system.set_coupling_tolerance(number(item)?).map(drop)
        });
        self.with(&real_time, |reader, item| reader.system.set_real_time(number(item)?));
        self.system.experiment.max_step = self.time(&max_step, Time::interval);
        self.system.experiment.time_limit = self.time(&time_limit, Time::interval);
        self.system.experiment.extrapolate = self.with(&extrapolate, |_, item| flag(item));
        self.system.experiment.isolate = self.with(&isolate, |_, item| flag(item)).unwrap_or(false);
        self.system.experiment.one_thread =
            self.with(&threads, |_, item| flag(item)) == Some(false);
        for change in self.with(&changes, |_, item| tables(item)).unwrap_or_default() {
            self.change(
                change,
                changes.as_ref().map(|entry| entry.key_span.clone()).unwrap_or_default(),
            );
        }
        self.system.experiment.start = self.time(&start, Time::instant);
        self.system.experiment.stop = self.time(&stop, Time::instant);
        self.system.experiment.step = self.time(&step, Time::interval);
        self.system.experiment.record_interval = self.time(&record_interval, Time::interval);
        self.with(&tolerance, |reader, item| reader.system.set_tolerance(number(item)?).map(drop));
        self.system.experiment.algorithm =
            self.with(&algorithm, |_, item| text(item)?.parse()).unwrap_or_default();

        let patterns = self.with(&record, |_, item| {
            item.as_array().ok_or_else(|| expected("a list of names", item))
        });
        for pattern in patterns.into_iter().flatten() {
            let checked = match pattern.as_str() {
                Some(name) if self.is_broken(name) => Ok(()),
                Some(name) => self
                    .system
                    .matching(name)
                    .map(|_| self.system.experiment.record.push(name.to_owned())),
                None => Err(Error::input("expected a name in quotes")),
            };
            self.keep(checked, pattern.span().unwrap_or_default());
        }
    }

    fn change(&mut self, table: &dyn TableLike, list_span: Range<usize>) {
        let [time, set] = self.fields(table, ["time", "set"]);
        if time.is_none() || set.is_none() {
            self.keep(
                Err::<(), _>(Error::input("each change has a `time` and a table `set`")),
                list_span,
            );
        }
        let Some(time) = self.time(&time, Time::instant) else { return };
        for entry in self.with(&set, |_, item| self::table(item)).map(flattened).unwrap_or_default()
        {
            let name = entry.key.clone();
            if !self.is_broken(&name) {
                self.with(&Some(entry), |reader, item| {
                    reader.system.schedule(time.clone(), &name, value(item)?)
                });
            }
        }
    }

    /// Adds the component, and returns its `parameters` and `inputs`.
    fn component<'a>(&mut self, entry: Entry<'a>) -> Option<[Option<Entry<'a>>; 2]> {
        self.broken.push(entry.key.clone());
        let table = self.keep(table(entry.item), entry.key_span.clone())?;
        let [model, file, step, isolate, names, parameters, inputs] = self
            .fields(table, ["model", "fmu", "step", "isolate", "names", "parameters", "inputs"]);

        let packed = self.packed.and_then(|system| system.components.get(&entry.key));
        let fmu = match (&model, &file) {
            _ if packed.is_some() => packed.map(|component| Arc::clone(&component.fmu)),
            (Some(_), None) => {
                self.with(&model, |reader, item| reader.system.open_model(text(item)?))
            }
            (None, Some(_)) => {
                self.with(&file, |reader, item| reader.system.open_fmu(reader.path(item)?))
            }
            _ => self.keep(
                Err(Error::input("a component has either a `model` or an `fmu`")),
                entry.key_span.clone(),
            ),
        }?;
        let added = self.system.add(&entry.key, fmu, Some(self.place(entry.key_span.clone())));
        self.keep(added, entry.key_span)?;
        self.broken.pop();
        self.system.components[&entry.key].step = self.time(&step, Time::interval);
        self.system.components[&entry.key].isolate =
            self.with(&isolate, |_, item| flag(item)).unwrap_or(false);
        let component = self.system.components.len() - 1;
        for name in self.with(&names, |_, item| self::table(item)).map(entries).unwrap_or_default()
        {
            self.with(&Some(name.clone()), |reader, item| {
                reader.system.rename(component, text(item)?, &name.key)
            });
        }
        Some([parameters, inputs])
    }

    fn bind(
        &mut self,
        component: usize,
        entry: Entry,
        bind: fn(&mut Self, &[Port], &Item) -> Result,
    ) {
        let ports = self.system.ports_of(component, &entry.key).and_then(|ports| {
            require!(
                ports.len() > 1 || self.system.source(ports[0]).is_none(),
                "`{}` is given twice",
                entry.key
            );
            Ok(ports)
        });
        if let Some(ports) = self.keep(ports, entry.key_span.clone()) {
            self.with(&Some(entry), |reader, item| bind(reader, &ports, item));
        }
    }

    fn parameter(&mut self, ports: &[Port], item: &Item) -> Result {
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

    fn input(&mut self, ports: &[Port], item: &Item) -> Result {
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
        self.system
            .check_drivable(ports[0])
            .map_err(|error| error.help("give it under `parameters`"))?;
        match item.as_str() {
            Some(name) if self.is_broken(name) => Ok(()),
            Some(name)
                if self.system.variable(ports[0]).causality != Causality::Input
                    && self.system.port(name).is_ok() =>
            {
                self.system.link(name, ports, Scale::NONE, true)
            }
            _ => self.system.assign(ports, &value(item)?),
        }
    }

    fn input_table(&mut self, ports: &[Port], table: &dyn TableLike) -> Result {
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

    fn column(&mut self, ports: &[Port], fields: &dyn TableLike) -> Result {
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

    /// Without a `column`, it is the one with the variable's name.
    fn open_column(
        &mut self,
        port: Port,
        file: &Option<Entry>,
        column: &Option<Entry>,
    ) -> Option<(Arc<Table>, usize)> {
        let table = self.with(file, Self::open_table)?;
        let index = match column {
            Some(_) => self.with(column, |_, item| table.column(text(item)?)),
            None => self.with(file, |reader, _| table.column(&reader.system.variable(port).name)),
        };
        Some((table, index?))
    }

    fn open_table(&mut self, item: &Item) -> Result<Arc<Table>> {
        let path = self.path(item)?;
        if !self.tables.contains_key(&path) {
            self.tables.insert(path.clone(), Arc::new(Table::read(&path)?));
        }
        Ok(Arc::clone(&self.tables[&path]))
    }

    /// Backslashes separate folders on every platform, so that a file from Windows opens anywhere.
    fn path(&self, item: &Item) -> Result<PathBuf> {
        let path = PathBuf::from(text(item)?.replace('\\', "/"));
        require!(
            self.packed.is_none() || stay_inside(&path).is_some(),
            "`{}` points outside the package",
            path.display()
        );
        Ok(self.folder.join(path))
    }

    fn is_broken(&self, variable: &str) -> bool {
        variable
            .split_once('.')
            .is_some_and(|(component, _)| self.broken.iter().any(|name| name == component))
    }

    fn time(&mut self, entry: &Option<Entry>, make: fn(Value) -> Result<Time>) -> Option<Time> {
        let place = entry.as_ref().and_then(|entry| entry.item.span()).map(|span| self.place(span));
        Some(Time { place, ..self.with(entry, |_, item| make(value(item)?))? })
    }

    /// The entries with these keys. Any other key is a problem.
    fn fields<'a, const N: usize>(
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
    fn with<'a, T>(
        &mut self,
        entry: &Option<Entry<'a>>,
        read: impl FnOnce(&mut Self, &'a Item) -> Result<T>,
    ) -> Option<T> {
        let entry = entry.as_ref()?;
        let result = read(self, entry.item);
        self.keep(result, entry.item.span().unwrap_or(entry.key_span.clone()))
    }

    fn keep<T>(&mut self, result: Result<T>, span: Range<usize>) -> Option<T> {
        let result = result.map_err(|error| error.at(self.place(span)));
        self.problems.keep(result)
    }

    fn place(&self, span: Range<usize>) -> Place {
        Place::Span(Arc::clone(&self.document), span)
    }
}

fn entries(table: &dyn TableLike) -> Vec<Entry<'_>> {
    let span = |key| table.key(key).and_then(toml_edit::Key::span).unwrap_or_default();
    table
        .iter()
        .map(|(key, item)| Entry { key: key.to_owned(), item, key_span: span(key) })
        .collect()
}

/// TOML reads `body.mass = 1` as a table `body`, where a variable `body.mass` is meant.
fn flattened(table: &dyn TableLike) -> Vec<Entry<'_>> {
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

fn expected(what: &str, item: &Item) -> Error {
    Error::input(format!("expected {what}, but found {}", item.type_name()))
}

fn table(item: &Item) -> Result<&dyn TableLike> {
    item.as_table_like().ok_or_else(|| expected("a table", item))
}

fn tables(item: &Item) -> Result<Vec<&dyn TableLike>> {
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

fn flag(item: &Item) -> Result<bool> {
    item.as_bool().ok_or_else(|| expected("true or false", item))
}

fn text(item: &Item) -> Result<&str> {
    item.as_str().ok_or_else(|| expected("text in quotes", item))
}

fn number(item: &Item) -> Result<f64> {
    item.as_float()
        .or(item.as_integer().map(|number| number as f64))
        .ok_or_else(|| expected("a number", item))
}

fn value(item: &Item) -> Result<Value> {
    Value::from_toml(item.as_value().ok_or_else(|| expected("a value", item))?)
}
