//! A component's `parameters` and `inputs`.

use fmuloop_standard::description::Causality;
use toml_edit::{Item, TableLike};

use super::Reader;
use super::entry::{Entry, flag, flattened, number, table, text, value};
use crate::Result;
use crate::error::require;
use crate::system::{Scale, Signal};

impl Reader<'_> {
    pub(super) fn sources(
        &mut self,
        owner: &str,
        parameters: &Option<Entry>,
        inputs: &Option<Entry>,
    ) {
        for entry in self.with(parameters, |_, item| table(item)).into_iter().flat_map(flattened) {
            if !self.is_length(owner, &entry) {
                self.bind(owner, entry, Self::parameter);
            }
        }
        for entry in self.with(inputs, |_, item| table(item)).into_iter().flat_map(flattened) {
            self.bind(owner, entry, Self::input);
        }
    }

    /// The lengths of arrays, which have to be known before anything names an element.
    pub(super) fn lengths(&mut self, owner: &str, parameters: &Option<Entry>) {
        for entry in parameters.iter().filter_map(|it| it.item.as_table_like()).flat_map(flattened)
        {
            if self.is_length(owner, &entry) {
                self.bind(owner, entry, Self::parameter);
            }
        }
    }

    fn is_length(&self, owner: &str, entry: &Entry) -> bool {
        let name = format!("{owner}.{}", entry.key);
        let signals = self.system.has_variable(&name).then(|| self.system.signals_named(&name));
        matches!(signals, Some(Ok(signals)) if self.system.sizes_arrays(signals[0].port))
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
        require!(
            fields.contains_key("table"),
            "expected a value, or {{ table = \"file.csv\", column = \"name\" }}"
        );
        self.matrix(ports[0], fields)
    }

    fn input(&mut self, ports: &[Signal], item: &Item) -> Result {
        if let Some(table) = item.as_table_like() {
            return self.input_table(ports, table);
        }
        let is_declared = self.system.shape_of(ports).is_some();
        let has_rows = item.as_array().is_some_and(|items| items.iter().any(|it| it.is_array()));
        if let Some(items) =
            item.as_array().filter(|_| if is_declared { !has_rows } else { ports.len() > 1 })
        {
            require!(
                !is_declared || items.len() == ports.len(),
                "the array has {} elements",
                ports.len()
            );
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
}
