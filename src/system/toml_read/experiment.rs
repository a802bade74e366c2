//! The table `[experiment]`.

use std::ops::Range;

use toml_edit::TableLike;

use super::Reader;
use super::entry::{expected, flag, flattened, number, table, tables, text, value};
use crate::Error;
use crate::system::{Threads, Time};

impl Reader<'_> {
    pub(super) fn experiment(&mut self, table: &dyn TableLike) {
        let [
            start,
            stop,
            step,
            record_interval,
            tolerance,
            algorithm,
            record,
            plots,
            coupling_tolerance,
            max_step,
            extrapolate,
            changes,
            isolate,
            time_limit,
            real_time,
            threads,
            log,
        ] = self.fields(
            table,
            [
                "start",
                "stop",
                "step",
                "record_interval",
                "tolerance",
                "algorithm",
                "record",
                "plots",
                "coupling_tolerance",
                "max_step",
                "extrapolate",
                "changes",
                "isolate",
                "time_limit",
                "real_time",
                "threads",
                "log",
            ],
        );
        self.with(&coupling_tolerance, |reader, item| {
            reader.system.set_coupling_tolerance(number(item)?).map(drop)
        });
        self.with(&real_time, |reader, item| reader.system.set_real_time(number(item)?));
        self.system.experiment.max_step = self.time(&max_step, Time::interval);
        self.system.experiment.time_limit = self.time(&time_limit, Time::interval);
        self.system.experiment.extrapolate = self.with(&extrapolate, |_, item| flag(item));
        self.system.experiment.isolate = self.with(&isolate, |_, item| flag(item)).unwrap_or(false);
        self.system.experiment.log = self.with(&log, |_, item| flag(item)).unwrap_or(false);
        self.with(&threads, |reader, item| match item.as_bool() {
            Some(true) => {
                reader.system.experiment.threads = Threads::OnePerCore;
                Ok(())
            }
            Some(false) => reader.system.set_threads(1.0),
            None => reader.system.set_threads(number(item)?),
        });
        for change in self.with(&changes, |_, item| tables(item)).unwrap_or_default() {
            self.change(
                change,
                changes.as_ref().map(|entry| entry.key_span.clone()).unwrap_or_default(),
            );
        }
        self.system.experiment.start = self.time(&start, Time::instant);
        self.system.experiment.stop = self.time(&stop, Time::instant);
        self.system.experiment.step = self.time(&step, Time::interval);
        self.system.experiment.record_interval = self.time(&record_interval, Time::interval);
        self.with(&tolerance, |reader, item| reader.system.set_tolerance(number(item)?).map(drop));
        self.system.experiment.algorithm =
            self.with(&algorithm, |_, item| text(item)?.parse()).unwrap_or_default();

        self.with(&plots.filter(|_| self.broken.is_empty()), |reader, item| {
            let unlike =
                || Error::input("expected lists of names, such as [[\"a.y\", \"b.y\"], [\"c.*\"]]");
            for plot in item.as_array().ok_or_else(unlike)? {
                let names = plot.as_array().map_or_else(|| vec![plot], Vec::from_iter);
                let names = names
                    .into_iter()
                    .map(|name| name.as_str().map(str::to_owned).ok_or_else(unlike));
                reader.system.add_plot(names.collect::<Result<_, _>>()?)?;
            }
            Ok(())
        });
        let patterns = self.with(&record, |_, item| {
            item.as_array().ok_or_else(|| expected("a list of names", item))
        });
        for pattern in patterns.into_iter().flatten() {
            let checked = match pattern.as_str() {
                Some(name) if self.has_stopped() || self.is_broken(name) => Ok(()),
                Some(name) => self
                    .system
                    .matching(name)
                    .map(|_| self.system.experiment.record.push(name.to_owned())),
                None => Err(Error::input("expected a name in quotes")),
            };
            self.keep(checked, pattern.span().unwrap_or_default());
        }
    }

    fn change(&mut self, table: &dyn TableLike, list_span: Range<usize>) {
        let [time, set] = self.fields(table, ["time", "set"]);
        if time.is_none() || set.is_none() {
            self.keep(
                Err::<(), _>(Error::input("each change has a `time` and a table `set`")),
                list_span,
            );
        }
        let Some(time) = self.time(&time, Time::instant) else { return };
        for entry in self.with(&set, |_, item| self::table(item)).map(flattened).unwrap_or_default()
        {
            let name = entry.key.clone();
            if !self.is_broken(&name) {
                self.with(&Some(entry), |reader, item| {
                    reader.system.schedule(time.clone(), &name, value(item)?)
                });
            }
        }
    }
}
