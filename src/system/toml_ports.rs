//! Writes the table `[ports]` of a system file.

use fmuloop_master::system::End;
use toml_edit::{Array, InlineTable, Item, Table, Value, value};

use super::{Signal, System};

impl System {
    /// The ports of subsystems are among them, under their dotted names.
    pub(super) fn ports_table(&self) -> Item {
        let entry = |signal: Signal| {
            let mut ends = Vec::from_iter(self.ends(signal).map(|end| self.end_value(signal, end)));
            let ends = if ends.len() == 1 { ends.remove(0) } else { Array::from_iter(ends).into() };
            (self.signal_name(signal), value(ends))
        };
        let table = Table::from_iter(self.all_connectors().map(entry));
        if table.is_empty() { Item::None } else { table.into() }
    }

    fn end_value(&self, signal: Signal, End { port, scale, converts, .. }: End) -> Value {
        let Some(view) = self.own_variable(signal) else { return self.port_name(port).into() };
        let mut table = InlineTable::from_iter([("variable", self.port_name(port))]);
        let scale = [("factor", scale.factor), ("offset", scale.offset)];
        table.extend(scale.into_iter().filter(|_| !converts));
        table.extend(view.unit.as_ref().map(|unit| ("unit", unit)));
        table.into()
    }
}
