//! The table `[ports]`.

use toml_edit::{Item, TableLike};

use super::Reader;
use super::entry::{entries, expected, number, text};
use crate::Result;
use crate::error::require;
use crate::system::{Scale, Signal};

/// One name on the right of a port: a variable, or the elements of an array.
struct Target {
    signals: Vec<Signal>,
    scale: Option<Scale>,
    unit: Option<String>,
}

impl Reader<'_> {
    pub(super) fn ports(&mut self, table: &dyn TableLike) {
        for entry in entries(table) {
            let name = entry.key.clone();
            let added = self.with(&Some(entry), |reader, item| reader.port(&name, item));
            if added != Some(true) {
                self.broken_ports.insert(name);
            }
        }
    }

    /// False if it leads to something whose problem is reported already.
    fn port(&mut self, name: &str, item: &Item) -> Result<bool> {
        let targets = match item.as_array() {
            Some(list) => list.iter().map(|it| self.target(&Item::Value(it.clone()))).collect(),
            None => self.target(item).map(|target| vec![target]),
        };
        let Some(targets) = targets?.into_iter().collect::<Option<Vec<_>>>() else {
            return Ok(false);
        };
        require!(!targets.is_empty(), "the port `{name}` needs a variable");
        let mut units = targets.iter().filter_map(|target| target.unit.as_deref());
        let (unit, length) = (units.next(), targets[0].signals.len());
        require!(units.all(|other| Some(other) == unit), "the port `{name}` is given two units");
        require!(
            targets.iter().all(|target| target.signals.len() == length),
            "the variables of the port `{name}` differ in their number of elements"
        );
        for index in 0..length {
            let ends = Vec::from_iter(targets.iter().map(|it| (it.signals[index], it.scale)));
            let element = format!("{name}[{}]", index + 1);
            self.system.expose(if length == 1 { name } else { &element }, unit, &ends)?;
        }
        Ok(true)
    }

    fn target(&mut self, item: &Item) -> Result<Option<Target>> {
        let Some(table) = item.as_table_like() else {
            let name =
                item.as_str().ok_or_else(|| expected("a variable's name in quotes", item))?;
            return Ok(self.lead_to(name)?.map(|signals| Target {
                signals,
                scale: None,
                unit: None,
            }));
        };
        let [variable, factor, offset, unit] =
            self.fields(table, ["variable", "factor", "offset", "unit"]);
        require!(variable.is_some(), "a port's table needs a `variable`");
        let scale = (factor.is_some() || offset.is_some()).then(|| Scale {
            factor: self.with(&factor, |_, item| number(item)).unwrap_or(1.0),
            offset: self.with(&offset, |_, item| number(item)).unwrap_or(0.0),
        });
        let unit = self.with(&unit, |_, item| text(item)).map(str::to_owned);
        let signals = self.with(&variable, |reader, item| reader.lead_to(text(item)?)).flatten();
        Ok(signals.map(|signals| Target { signals, scale, unit }))
    }

    fn lead_to(&self, name: &str) -> Result<Option<Vec<Signal>>> {
        if self.is_broken(name) { Ok(None) } else { self.system.signals_named(name).map(Some) }
    }
}
