//! Writes a system file that reads back as the same system.

use std::path::Path;

use fmuloop_master::system::value::is_exact;
use fmuloop_standard::Type;
use fmuloop_standard::TypedValue;
use fmuloop_standard::description::Causality;
use toml_edit::{Array, DocumentMut, InlineTable, Item, Table, value};

use super::{Algorithm, Port, Scale, Source, System, Threads, Time, Value};
use crate::archive::Written;
use crate::table::Reading;
use crate::{Error, Result};

impl System {
    /// The system as the text of a system file, with paths relative to the working directory.
    pub fn to_toml(&self) -> String {
        self.to_toml_in(Path::new(""))
    }

    /// Writes a system file. It refers to the same FMUs and tables, by paths relative to itself.
    pub fn save(&self, path: impl AsRef<Path>) -> Result {
        let path = path.as_ref();
        self.check_files_last()?;
        if self.components.values().any(|it| !it.matrices.is_empty()) {
            self.settled()?;
        }
        let text = self.to_toml_in(path.parent().unwrap_or(Path::new("")));
        std::fs::write(path, text).map_err(|cause| Error::file("write", path, cause))
    }

    pub(crate) fn to_toml_in(&self, folder: &Path) -> String {
        let mut system = self.clone();
        system.qualify_names();
        system.inherit_experiment();
        system.bypass_ports();
        // For the rows of matrices. What is wrong shows when the file is run.
        _ = system.components.values().any(|it| !it.matrices.is_empty()).then(|| system.settle());
        let mut document = DocumentMut::new();
        if !system.description.is_empty() {
            document["description"] = value(&system.description);
        }
        document["experiment"] = system.experiment_table().into();
        document["ports"] = system.ports_table();
        let mut components = Table::new();
        components.set_implicit(true);
        for (index, name) in system.components.keys().enumerate() {
            components[name] = system.component_table(index, folder).into();
        }
        document["components"] = components.into();
        document.to_string()
    }

    /// Whether it leaves times, algorithm and all else to the defaults.
    pub(crate) fn has_no_experiment(&self) -> bool {
        self.experiment_table().is_empty()
    }

    fn experiment_table(&self) -> Table {
        let (experiment, mut table) = (&self.experiment, Table::new());
        table["start"] = time(&experiment.start);
        table["stop"] = time(&experiment.stop);
        table["step"] = time(&experiment.step);
        table["record_interval"] = time(&experiment.record_interval);
        table["tolerance"] = experiment.tolerance.map_or(Item::None, value);
        if experiment.algorithm != Algorithm::default() {
            table["algorithm"] = value(experiment.algorithm.to_string());
        }
        table["coupling_tolerance"] = experiment.coupling_tolerance.map_or(Item::None, value);
        table["max_step"] = time(&experiment.max_step);
        table["extrapolate"] = experiment.extrapolate.map_or(Item::None, value);
        table["isolate"] = experiment.isolate.then_some(true).map_or(Item::None, value);
        table["time_limit"] = time(&experiment.time_limit);
        table["real_time"] = experiment.real_time.map_or(Item::None, value);
        table["threads"] = match experiment.threads {
            Threads::WhereSafe => Item::None,
            Threads::OnePerCore => value(true),
            Threads::Count(1) => value(false),
            Threads::Count(count) => value(count as i64),
        };
        table["log"] = experiment.log.then_some(true).map_or(Item::None, value);
        if !experiment.changes.is_empty() {
            let changes = experiment.changes.iter().map(|change| {
                let set =
                    InlineTable::from_iter([(self.port_name(change.port), change.value.to_toml())]);
                InlineTable::from_iter([
                    ("time", change.time.written.to_toml()),
                    ("set", set.into()),
                ])
            });
            table["changes"] = value(Array::from_iter(changes));
        }
        if !experiment.record.is_empty() {
            table["record"] = value(Array::from_iter(&experiment.record));
        }
        if !experiment.plots.is_empty() {
            table["plots"] = value(Array::from_iter(experiment.plots.iter().map(Array::from_iter)));
        }
        table
    }

    fn component_table(&self, index: usize, folder: &Path) -> Table {
        let (component, mut table) = (&self.components[index], Table::new());
        let (key, text) = match (&component.fmu.interpreted, component.fmu.path()) {
            (Some(interpreted), _) => match &interpreted.written {
                Written::File(path) => ("equations", relative(path, folder)),
                Written::Text => ("equations", interpreted.text.clone()),
                Written::Expression => ("expression", interpreted.text.clone()),
            },
            (None, Some(path)) => ("fmu", relative(path, folder)),
            (None, None) => ("model", component.fmu.label()),
        };
        table[key] = value(text);
        table["step"] = time(&component.step);
        table["isolate"] = component.isolate.then_some(true).map_or(Item::None, value);
        table["interface"] = component.interface.map_or(Item::None, |it| value(it.to_string()));
        table["feedthrough"] = component.feedthrough.as_ref().map_or(Item::None, |inputs| {
            value(Array::from_iter(
                inputs.iter().map(|&input| &component.fmu.variables()[input].name),
            ))
        });
        let (mut parameters, mut inputs) = (InlineTable::new(), InlineTable::new());
        for (&variable, source) in &component.sources {
            let port = Port { component: index, variable };
            let variable = self.variable(port);
            let is_input = variable.causality == Causality::Input;
            let written = match source {
                // A String constant could be taken for the name of an output.
                Source::Constant { written: Value::Text(text), .. }
                    if is_input && variable.ty == Type::String =>
                {
                    InlineTable::from_iter([("value", text)]).into()
                }
                _ => self.source_value(source, variable.ty, folder),
            };
            let is_parameter = !is_input && matches!(source, Source::Constant { .. });
            if is_parameter { &mut parameters } else { &mut inputs }
                .insert(self.variable_name(port), written);
        }
        let names = component
            .names
            .iter()
            .map(|(&variable, name)| (name, &component.fmu.variables()[variable].name));
        let units =
            component.units.iter().map(|(&it, unit)| (&component.fmu.variables()[it].name, unit));
        for (key, entries) in [
            ("names", names.collect()),
            ("units", units.collect()),
            ("parameters", parameters),
            ("inputs", inputs),
        ] {
            match entries.to_string().len() {
                _ if entries.is_empty() => {}
                ..=85 => table[key] = value(entries),
                _ => table[key] = entries.into_table().into(),
            }
        }
        table
    }

    fn source_value(&self, source: &Source, ty: Type, folder: &Path) -> toml_edit::Value {
        let mut table = InlineTable::new();
        match source {
            Source::Constant { value: TypedValue::Boolean(flag), .. } => return (*flag).into(),
            &Source::Constant { value: TypedValue::Integer(number), .. } if !is_exact(number) => {
                return i64::try_from(number)
                    .map_or_else(|_| number.to_string().into(), Into::into);
            }
            Source::Constant { written, .. } if matches!(ty, Type::Real | Type::Integer) => {
                return quantity(written);
            }
            Source::Constant { written, .. } => return written.to_toml(),
            Source::Output { port, written: Scale::NONE, converts_units: true, .. } => {
                return self.port_name(*port).into();
            }
            Source::Output { port, written, converts_units, .. } => {
                table.insert("from", self.port_name(*port).into());
                table.extend([("factor", written.factor), ("offset", written.offset)]);
                table.extend((!converts_units).then_some(("convert_units", false)));
            }
            Source::Column { selection, written, holds, .. } => {
                let (file, column) = (&selection.table, selection.column());
                let is_named = file.column(&column.name).is_ok_and(|it| it == selection.index);
                table.insert("table", relative(&file.path, folder).into());
                table.insert(
                    "column",
                    if is_named { (&column.name).into() } else { (column.number as i64).into() },
                );
                let Reading { time, time_unit, sheet, is_day_first, .. } = &file.reading;
                let texts = [
                    ("interpolation", Some(if *holds { "hold" } else { "linear" })),
                    ("unit", selection.unit.as_deref()),
                    ("gaps", selection.bridges_gaps.then_some("bridge")),
                    ("time", time.as_deref()),
                    ("time_unit", time_unit.as_deref()),
                    ("sheet", sheet.as_deref()),
                    ("dates", is_day_first.map(|it| if it { "day-first" } else { "month-first" })),
                ];
                table.extend(texts.into_iter().filter_map(|(key, text)| Some((key, text?))));
                let scale = [("factor", written.factor), ("offset", written.offset)];
                table.extend(scale.into_iter().filter(|_| *written != Scale::NONE));
            }
        }
        table.into()
    }
}

fn time(time: &Option<Time>) -> Item {
    time.as_ref().map_or(Item::None, |time| value(quantity(&time.written)))
}

fn quantity(written: &Value) -> toml_edit::Value {
    written.as_number().map_or_else(|| written.to_toml(), Into::into)
}

fn relative(path: &Path, folder: &Path) -> String {
    let real =
        |path: &Path| Path::new(".").join(path).canonicalize().unwrap_or_else(|_| path.to_owned());
    let path = pathdiff::diff_paths(real(path), real(folder)).unwrap_or_else(|| real(path));
    path.to_string_lossy().replace('\\', "/")
}
