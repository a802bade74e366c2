//! What people need to know about a recorded variable.

use fmuloop_standard::Type;
use fmuloop_standard::description::Variability;
use fmuloop_standard::fmi3::Storage;

use crate::Result;
use crate::system::{Scale, Signal, Source, Wired as System};
use crate::text::rounded;
use fmuloop_master::Cell;

#[derive(Clone, Debug)]
pub struct Series {
    pub name: String,
    pub description: String,
    pub ty: Type,
    pub storage: Storage,
    pub is_discrete: bool,
    items: Vec<(String, i32, String)>,
    /// That of its numbers, or empty.
    pub unit: String,
    /// The unit in which to show it, and how to get there from its own.
    pub display_unit: String,
    pub display_scale: Scale,
}

impl Series {
    /// For a system that is settled.
    pub fn all(system: &System, signals: &[Signal]) -> Vec<Self> {
        let series = |&signal: &Signal| {
            let (port, variable) = (signal.port, system.shown(signal));
            let (display_unit, display_scale) = system.display_of(signal);
            let origin = match system.source(port) {
                Some(Source::Output { port, .. }) => system.variable(*port),
                _ => variable,
            };
            let is_discrete = origin.variability != Variability::Continuous;
            let (name, description) = (system.signal_name(signal), variable.description.clone());
            let enumeration =
                system.components[port.component].fmu.description.enumeration(variable);
            let items = enumeration.map(|found| found.items.clone()).unwrap_or_default();
            Self {
                name,
                description,
                ty: variable.ty,
                storage: system.components[port.component].fmu.description.storage(variable),
                is_discrete,
                items,
                unit: system.unit_of(signal).unwrap_or_default(),
                display_unit,
                display_scale,
            }
        };
        signals.iter().map(series).collect()
    }

    pub fn named(system: &System, names: &[impl AsRef<str>]) -> Result<Vec<Self>> {
        let ports: Result<Vec<_>> = names.iter().map(|name| system.signal(name.as_ref())).collect();
        Ok(Self::all(system.settled().as_ref().unwrap_or(system), &ports?))
    }

    /// For an axis.
    pub fn label(&self) -> String {
        match &*self.display_unit {
            "" => self.name.clone(),
            unit => format!("{} ({unit})", self.name),
        }
    }

    /// A value in the display unit, to six digits unless it is a count.
    pub fn show(&self, cell: Cell) -> String {
        match cell {
            Cell::Text(text) => text.to_owned(),
            Cell::Whole(number) => number.to_string(),
            Cell::Number(number) if self.ty == Type::Boolean => (number != 0.0).to_string(),
            Cell::Number(number) if !self.items.is_empty() => self
                .items
                .iter()
                .find(|item| f64::from(item.1) == number)
                .map_or(rounded(number), |item| item.0.clone()),
            Cell::Number(number) if self.ty == Type::Integer && self.display_unit.is_empty() => {
                number.to_string()
            }
            Cell::Number(number) => {
                format!("{} {}", rounded(self.display_scale.apply(number)), self.display_unit)
                    .trim_end()
                    .to_owned()
            }
        }
    }
}

/// A name with `*` for each number in it, which it shares with its likes: `well*.oil_rate`.
pub fn family(name: &str) -> String {
    let mut letters =
        Vec::from_iter(name.chars().map(|c| if c.is_ascii_digit() { '*' } else { c }));
    letters.dedup_by(|next, last| (*last, *next) == ('*', '*'));
    letters.into_iter().collect()
}
