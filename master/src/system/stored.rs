//! A system as plain data, which is how it travels inside an FMU.
//!
//! What was written is kept, and not what settling has made of it: the importer may ask for other
//! times and values. The FMUs are left to the caller.

use std::sync::Arc;

use fmuloop_standard::description::ModelDescription;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::{Source, System};
use crate::archive::{Fmu, Origin};
use crate::table::{Column, Selection, Table};

#[derive(Serialize, Deserialize)]
pub struct Stored {
    system: System,
    /// With only the columns that are in use.
    tables: Vec<Table>,
    /// For each of the system's selections.
    table_of: Vec<usize>,
}

pub(super) fn no_fmu() -> Arc<Fmu> {
    Arc::new(Fmu::new(ModelDescription::default(), Origin::Description("".into())))
}

impl Stored {
    pub fn new(mut system: System) -> Self {
        let (mut tables, mut table_of) = (IndexMap::new(), Vec::new());
        for Selection { table, index, .. } in selections(&mut system) {
            let entry = tables.entry(Arc::as_ptr(table));
            table_of.push(entry.index());
            let stored = entry.or_insert_with(|| Table {
                // Where it lay is nobody else's business.
                path: table.path.file_name().unwrap_or_default().into(),
                columns: vec![Column::default(); table.columns.len()],
                ..Table::clone(table)
            });
            stored.columns[*index] = table.columns[*index].clone();
        }
        Self { system, tables: tables.into_values().collect(), table_of }
    }

    /// `fmus` has one for each component.
    pub fn into_system(self, fmus: impl IntoIterator<Item = Arc<Fmu>>) -> System {
        let Self { mut system, tables, table_of } = self;
        system.components.values_mut().zip(fmus).for_each(|(spec, fmu)| spec.fmu = fmu);
        let tables = Vec::from_iter(tables.into_iter().map(Arc::new));
        for (selection, table) in selections(&mut system).zip(table_of) {
            selection.table = Arc::clone(&tables[table]);
        }
        system
    }
}

fn selections(system: &mut System) -> impl Iterator<Item = &mut Selection> {
    system.components.values_mut().flat_map(|spec| {
        let signals = spec.sources.values_mut().filter_map(|source| match source {
            Source::Column { selection, .. } => Some(selection),
            _ => None,
        });
        signals.chain(spec.matrices.values_mut())
    })
}
