//! A table `[components.NAME]`, but for the sources of its variables.

use std::sync::Arc;

use super::Reader;
use super::entry::{Entry, entries, flag, table, text};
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
        let [model, file, step, isolate, names, parameters, inputs] = self
            .fields(table, ["model", "fmu", "step", "isolate", "names", "parameters", "inputs"]);

        let packed = self.packed.and_then(|system| system.components.get(&entry.key));
        let fmu = match (&model, &file) {
            _ if packed.is_some() => packed.map(|component| Arc::clone(&component.fmu)),
            (Some(_), None) => {
                self.with(&model, |reader, item| reader.system.open_model(text(item)?))
            }
            (None, Some(_)) => {
                self.with(&file, |reader, item| reader.system.open_fmu(&reader.path(item)?))
            }
            _ => self.keep(
                Err(Error::input("a component has either a `model` or an `fmu`")),
                entry.key_span.clone(),
            ),
        }?;
        self.is_beyond_limits = self.system.check_room_for(&fmu).is_err();
        let place = self.place(entry.key_span.clone());
        let added = self.system.add(&entry.key, fmu, Some(place));
        self.keep(added, entry.key_span)?;
        self.broken.remove(&entry.key);
        self.system.components[&entry.key].step = self.time(&step, Time::interval);
        self.system.components[&entry.key].isolate =
            self.with(&isolate, |_, item| flag(item)).unwrap_or(false);
        let component = self.system.components.len() - 1;
        for name in self.with(&names, |_, item| self::table(item)).map(entries).unwrap_or_default()
        {
            self.with(&Some(name.clone()), |reader, item| {
                reader.system.rename(component, text(item)?, &name.key)
            });
        }
        Some([parameters, inputs])
    }
}
