//! Wires between enumerations, which go by the names of the items.

use std::collections::HashMap;

use super::{Port, Source, System};
use crate::error::quoted_list;
use crate::{Error, Result};

impl System {
    /// For each item of an output that has another value in the input's type, both values.
    pub(super) fn match_items(&self, output: Port, input: Port) -> Result<Vec<(i32, i32)>> {
        let of = |port: Port| {
            self.components[port.component].fmu.description.enumeration(self.variable(port))
        };
        let (Some(from), Some(to)) = (of(output), of(input)) else { return Ok(Vec::new()) };
        let values =
            HashMap::<_, _>::from_iter(to.items.iter().map(|(name, value, _)| (name, *value)));
        let missing = Vec::from_iter(
            from.items.iter().map(|item| &item.0).filter(|name| !values.contains_key(name)),
        );
        if !missing.is_empty() {
            let (from, to, missing) = (
                self.port_name(output),
                self.port_name(input),
                quoted_list(missing.iter().take(8)),
            );
            let error =
                Error::input(format!("`{from}` can be {missing}, which `{to}` has no item for"));
            return Err(error.help(
                "to pass the number on as it is, write { from = \"…\", convert_units = false }",
            ));
        }
        let pairs = from.items.iter().map(|(name, value, _)| (*value, values[name]));
        Ok(pairs.filter(|(from, to)| from != to).collect())
    }

    /// The values that the wire into `input` changes, and what they become.
    pub fn renumbering(&self, input: Port) -> Vec<(i32, i32)> {
        match self.source(input) {
            Some(&Source::Output { port, converts_units: true, .. }) => {
                self.match_items(port, input).unwrap_or_default()
            }
            _ => Vec::new(),
        }
    }
}
