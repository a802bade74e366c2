//! What people need to know about a recorded variable.

use fmuloop_standard::Type;
use fmuloop_standard::description::Variability;

use crate::Result;
use crate::system::{Port, Scale, Signal, Source, System};
use crate::text::rounded;
use fmuloop_master::Cell;

#[derive(Clone, Debug)]
pub struct Series {
    pub name: String,
    pub description: String,
    pub ty: Type,
    pub is_discrete: bool,
    items: Vec<(String, i32, String)>,
    /// The unit in which to show it, and how to get there from its own.
    pub display_unit: String,
    pub display_scale: Scale,
}

impl Series {
    pub fn all(system: &System, signals: &[Signal]) -> Vec<Self> {
        let wires = system.sources().filter_map(|(input, source)| match source {
            Source::Output { port, total: Scale::NONE, .. } => {
                Some([(input, *port), (*port, input)])
            }
            _ => None,
        });
        // A block's signal has no unit of its own, and borrows that of the wire's other end.
        let with_unit = wires.flatten().filter(|(_, other)| system.variable(*other).unit.is_some());
        let lenders: std::collections::HashMap<Port, Port> = with_unit.collect();
        let series = |&signal: &Signal| {
            let (port, variable) = (signal.port, system.shown(signal));
            let lender = lenders.get(&port).filter(|_| variable.unit.is_none());
            let (display_unit, display_scale) = match system.own_look(signal) {
                Some(look) => (look.unit.clone().unwrap_or_default(), Scale::NONE),
                None => display(system, *lender.unwrap_or(&port)),
            };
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
                is_discrete,
                items,
                display_unit,
                display_scale,
            }
        };
        signals.iter().map(series).collect()
    }

    pub fn named(system: &System, names: &[impl AsRef<str>]) -> Result<Vec<Self>> {
        let ports: Result<Vec<_>> = names.iter().map(|name| system.signal(name.as_ref())).collect();
        Ok(Self::all(system, &ports?))
    }

    /// For an axis.
    pub fn label(&self) -> String {
        match &*self.display_unit {
            "" => self.name.clone(),
            unit => format!("{} ({unit})", self.name),
        }
    }

    /// A value in the display unit, to six digits.
    pub fn show(&self, cell: Cell) -> String {
        match cell {
            Cell::Text(text) => text.to_owned(),
            Cell::Number(number) if self.ty == Type::Boolean => (number != 0.0).to_string(),
            Cell::Number(number) if !self.items.is_empty() => self
                .items
                .iter()
                .find(|item| f64::from(item.1) == number)
                .map_or(rounded(number), |item| item.0.clone()),
            Cell::Number(number) => {
                format!("{} {}", rounded(self.display_scale.apply(number)), self.display_unit)
                    .trim_end()
                    .to_owned()
            }
        }
    }
}

fn display(system: &System, port: Port) -> (String, Scale) {
    let (variable, fmu) = (system.variable(port), &system.components[port.component].fmu);
    let shown = variable
        .display_unit
        .as_ref()
        .and_then(|name| Some((name.clone(), fmu.display_scale(variable, name)?.into())));
    shown.unwrap_or_else(|| {
        (variable.unit.clone().filter(|unit| unit != "1").unwrap_or_default(), Scale::NONE)
    })
}
