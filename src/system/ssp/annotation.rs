//! Our own annotation: the system file, less all that the standard can say.
//!
//! It is made by taking keys away, and read by putting them back, so it carries any key that
//! system files have. Where both speak, the standard's part wins: other tools may have edited it.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use indexmap::{IndexMap, IndexSet};
use toml_edit::visit_mut::{VisitMut, visit_table_mut};
use toml_edit::{DocumentMut, Item, Table, TableLike, Value, value};

use super::files::{File, Resource};
use super::xml::{Element, SspElement};
use crate::system::{Port, Source};
use crate::table::{EXTENSIONS, Selection};
use crate::{Error, Result, System};

pub const TYPE: &str = "org.fmuloop";
const VERSION: &str = "1";
/// The table that gives each element from a subsystem its path again.
const PATHS: &str = "paths";
/// The date of time zero.
const DATE: &str = "date";

/// The annotation's content, and the input tables that it needs.
pub fn write(system: &System, elements: &IndexSet<String>) -> Result<(Element, Vec<Resource>)> {
    let mut document = document(system, Path::new(""));
    document.remove("description");
    remove(&mut document["experiment"], ["start", "stop"]);
    // The standard has only seconds. A key of its own, so that `start` keeps its meaning.
    document[DATE] = system
        .start_date()
        .and(system.experiment.start.as_ref())
        .map_or(Item::None, |start| value(start.written.to_toml()));
    let mut tables = IndexMap::new();
    for (index, (name, component)) in system.components.iter().enumerate() {
        let entry = &mut document["components"][name];
        remove(entry, ["model", "fmu", "equations", "expression", "parameters"]);
        if let Some((port, unit)) = system.currency_to_state(index) {
            entry["units"][&system.variable(port).name] = value(unit);
        }
        let mut columns = HashSet::new();
        for (&variable, source) in &component.sources {
            if let Source::Column { selection: Selection { table, .. }, .. } = source {
                let key = system.variable_name(Port { component: index, variable });
                let extension = table
                    .path
                    .extension()
                    .and_then(|it| it.to_str())
                    .filter(|it| EXTENSIONS.contains(it));
                let next =
                    format!("resources/table{}.{}", tables.len() + 1, extension.unwrap_or("csv"));
                let file = tables.entry(&table.path).or_insert(next);
                entry["inputs"][key]["table"] = value(file.as_str());
                columns.insert(key);
            }
        }
        match entry.get_mut("inputs") {
            Some(Item::Table(inputs)) => inputs.retain(|key, _| columns.contains(key)),
            Some(Item::Value(Value::InlineTable(inputs))) => {
                inputs.retain(|key, _| columns.contains(key))
            }
            _ => {}
        }
        remove_empty(entry);
    }
    remove_empty(&mut document["components"]);
    if !system.subsystems.is_empty() {
        let renamed =
            elements.iter().zip(system.components.keys()).filter(|(name, path)| name != path);
        document[PATHS] = Table::from_iter(renamed.map(|(name, path)| (name, value(path)))).into();
    }

    let mut element = Element::new("fmuloop:System")
        .with("xmlns:fmuloop", "urn:fmuloop:ssp")
        .with("version", VERSION);
    element.text = format!("\n{document}");
    let read = |(path, name): (&std::path::PathBuf, String)| {
        Ok((name, std::fs::read(path).map_err(|cause| Error::file("read", path, cause))?))
    };
    Ok((element, tables.into_iter().map(read).collect::<Result<_>>()?))
}

/// The keys that no other tool learns of. Input tables have a warning of their own.
pub fn settings_only_we_read(system: &System) -> Vec<String> {
    let document = document(system, Path::new(""));
    let keys = |item: &Item, shared: &[&str], prefix: &str| {
        let keys =
            item.as_table_like().into_iter().flat_map(|table| table.iter().map(|(key, _)| key));
        Vec::from_iter(keys.filter(|key| !shared.contains(key)).map(|key| format!("{prefix}{key}")))
    };
    let mut settings =
        keys(&document["experiment"], &["start", "stop", "step", "tolerance", "plots"], "");
    for name in system.components.keys() {
        let shared = [
            "model",
            "fmu",
            "equations",
            "expression",
            "parameters",
            "inputs",
            "interface",
            "units",
        ];
        settings.extend(keys(&document["components"][name], &shared, &format!("{name}.")));
    }
    settings
}

/// By the names of the elements. [`apply`] reports an annotation that cannot be read.
pub fn paths(top: &Element) -> HashMap<String, String> {
    let read = || -> Option<HashMap<_, _>> {
        let document: DocumentMut = top.annotation(TYPE)?.child("System")?.text.parse().ok()?;
        let entries = document.get(PATHS)?.as_table_like()?.iter();
        entries.map(|(name, path)| Some((name.to_owned(), path.as_str()?.to_owned()))).collect()
    };
    read().unwrap_or_default()
}

pub fn apply(system: System, annotation: &Element, file: &File) -> Result<System> {
    let element = annotation.required_child("System")?;
    if element.required("version")? != VERSION {
        return Err(element.error(format!("this release reads only version {VERSION} of {TYPE}")));
    }
    let mut extra: DocumentMut = element.text.parse().map_err(|cause| element.error(cause))?;
    if let Some(components) = extra.get_mut("components").and_then(Item::as_table_mut) {
        components.retain(|name, _| {
            let is_known = system.components.contains_key(name);
            if !is_known {
                element.error(format!("`{name}` is gone, so its settings are ignored")).warn();
            }
            is_known
        });
    }
    extra.remove(PATHS);
    let date = extra.remove(DATE).filter(|_| system.start_time() == 0.0);
    ForgetPositions.visit_document_mut(&mut extra);
    let path = file.path();
    let folder = path.parent().unwrap_or(Path::new(""));
    let mut whole = document(&system, folder);
    date.into_iter().for_each(|date| whole["experiment"]["start"] = date);
    // The annotation has every port, in order. The connectors replace those that they also state.
    if let Some(Item::Table(mut ports)) = extra.remove("ports") {
        ports.retain(|name, item| {
            let is_kept = whole.get("ports").is_some_and(|it| it.get(name).is_some())
                || item.as_value().is_none_or(|ends| leads_to_components(ends, &system));
            if !is_kept {
                element
                    .error(format!("the port `{name}` is ignored: its component is gone"))
                    .warn();
            }
            is_kept
        });
        for (name, item) in whole.get("ports").and_then(Item::as_table).into_iter().flatten() {
            ports[name] = item.clone();
        }
        whole["ports"] = ports.into();
    }
    fill(whole.as_table_mut(), extra.as_table(), 0);
    system.amend(&format!("{}, as a system file", file.label()), whole.to_string(), folder)
}

/// Whatever else is wrong with a port is left to the reader of system files.
fn leads_to_components(ends: &Value, system: &System) -> bool {
    match ends {
        Value::Array(list) => list.iter().all(|end| leads_to_components(end, system)),
        Value::InlineTable(end) => {
            end.get("variable").is_none_or(|it| leads_to_components(it, system))
        }
        Value::String(name) => system.split_name(name.value()).is_some(),
        _ => true,
    }
}

/// A table that kept its position from the annotation would change the order of the components.
struct ForgetPositions;

impl VisitMut for ForgetPositions {
    fn visit_table_mut(&mut self, table: &mut Table) {
        table.set_position(None);
        visit_table_mut(self, table);
    }
}

fn document(system: &System, folder: &Path) -> DocumentMut {
    system.to_toml_in(folder).parse().expect("a system is written as valid TOML")
}

/// Adds the keys that `table` lacks, down to those of a component's `inputs`.
fn fill(table: &mut dyn TableLike, extra: &dyn TableLike, depth: usize) {
    for (key, item) in extra.iter() {
        match (table.get_mut(key).map(Item::as_table_like_mut), item.as_table_like()) {
            (None, _) => _ = table.insert(key, item.clone()),
            (Some(Some(inner)), Some(extra)) if depth < 3 => fill(inner, extra, depth + 1),
            _ => {}
        }
    }
}

fn remove<const N: usize>(item: &mut Item, keys: [&str; N]) {
    if let Some(table) = item.as_table_like_mut() {
        for key in keys {
            table.remove(key);
        }
    }
}

fn remove_empty(item: &mut Item) {
    if let Some(table) = item.as_table_mut() {
        table.retain(|_, item| {
            !item.is_none() && !item.as_table_like().is_some_and(TableLike::is_empty)
        });
    }
}
