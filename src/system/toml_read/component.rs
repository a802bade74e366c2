//! A table `[components.NAME]`, but for the sources of its variables.

use std::sync::Arc;

use super::Reader;
use super::entry::{Entry, entries, flag, flattened, table, text};
use crate::Error;
use crate::system::Time;

impl Reader<'_> {
    /// Adds the component, and returns its `parameters` and `inputs`.
    pub(super) fn component<'a>(&mut self, entry: Entry<'a>) -> Option<[Option<Entry<'a>>; 2]> {
        if self.has_stopped() {
            return None;
        }
        self.broken.insert(entry.key.clone());
        let table = self.keep(table(entry.item), entry.key_span.clone())?;
        let [
            model,
            file,
            equations,
            expression,
            _subsystem,
            linearized,
            step,
            isolate,
            interface,
            feedthrough,
            names,
            units,
            parameters,
            inputs,
        ] = self.fields(
            table,
            [
                "model",
                "fmu",
                "equations",
                "expression",
                "system",
                "linearized",
                "step",
                "isolate",
                "interface",
                "feedthrough",
                "names",
                "units",
                "parameters",
                "inputs",
            ],
        );

        let packed = self.packed.and_then(|system| system.components.get(&entry.key));
        let fmu = match (&model, &file, &equations, &expression) {
            _ if packed.is_some() => packed.map(|component| Arc::clone(&component.fmu)),
            (Some(_), None, None, None) => {
                self.with(&model, |reader, item| reader.system.open_model(text(item)?))
            }
            (None, Some(_), None, None) => {
                self.with(&file, |reader, item| reader.system.open_fmu(&reader.path(item)?))
            }
            (None, None, Some(_), None) => self.with(&equations, |reader, item| {
                let file = reader.path(item);
                reader.system.open_equations(&entry.key, text(item)?, || file)
            }),
            (None, None, None, Some(_)) => self.with(&expression, |_, item| {
                let given = parameters.as_ref().and_then(|it| it.item.as_table_like());
                let entries = given.into_iter().flat_map(|it| it.iter());
                let names = Vec::from_iter(entries.map(|(name, _)| name.to_owned()));
                let name = format!("expression of {}", entry.key);
                crate::equations::from_expression(&name, text(item)?, &names).map(Arc::new)
            }),
            _ => {
                let message = "a component has either a `model` or an `fmu`, \
                               or else `equations`, an `expression` or a `system`";
                self.keep(Err(Error::input(message)), entry.key_span.clone())
            }
        }?;
        self.is_beyond_limits = self.system.check_room_for(&fmu).is_err();
        let place = self.place(entry.key_span.clone());
        let added = self.system.add_at(&entry.key, fmu, Some(place));
        self.keep(added, entry.key_span)?;
        self.broken.remove(&entry.key);
        self.lengths(&entry.key, &parameters);
        self.system.components[&entry.key].step = self.time(&step, Time::interval);
        self.system.components[&entry.key].isolate =
            self.with(&isolate, |_, item| flag(item)).unwrap_or(false);
        let component = self.system.components.len() - 1;
        self.with(&interface, |reader, item| {
            reader.system.components[component].set_interface(text(item)?)
        });
        self.with(&feedthrough, |reader, item| {
            let expected = || Error::input("expected a list of inputs, such as [\"u\"] or []");
            let (names, spec) =
                (item.as_array().ok_or_else(expected)?, &mut reader.system.components[component]);
            spec.feedthrough = Some(Vec::new());
            names
                .iter()
                .try_for_each(|name| spec.add_feedthrough(name.as_str().ok_or_else(expected)?))
        });
        for name in self.with(&names, |_, item| self::table(item)).map(entries).unwrap_or_default()
        {
            self.with(&Some(name.clone()), |reader, item| {
                reader.system.rename(component, text(item)?, &name.key)
            });
        }
        for unit in
            self.with(&units, |_, item| self::table(item)).map(flattened).unwrap_or_default()
        {
            self.with(&Some(unit.clone()), |reader, item| {
                let ports = reader.system.ports_of(component, &unit.key)?;
                ports
                    .into_iter()
                    .try_for_each(|port| reader.system.state_unit(port, 0, text(item)?))
            });
        }
        self.with(&linearized, |reader, item| {
            reader.system.load_linear_model(&entry.key, &reader.path(item)?)
        });
        Some([parameters, inputs])
    }
}
