//! One file of measurements, and the run that replays it.

use std::sync::Arc;

use crate::error::require;
use crate::system::{Scale, Time};
use crate::table::{self, Selection, Table};
use crate::{Error, Result, Simulation, System};

/// A variable and the column that goes with it.
type Pairing = (String, String);

pub struct Record {
    pub table: Arc<Table>,
    /// Those of the rows within the run.
    pub times: Vec<f64>,
    /// Driven by the file, over its span of time.
    system: System,
    outputs: Vec<String>,
    /// For each output, in its own unit. NaN in a gap.
    pub measured: Vec<Vec<f64>>,
}

impl Record {
    /// Without a `start` or a `stop`, the run has those of the file.
    pub fn read(
        system: &System,
        columns: &[Selection],
        drives: &[Pairing],
        matches: &[Pairing],
        [start, stop]: [Option<f64>; 2],
    ) -> Result<Self> {
        let (table, mut system) = (Arc::clone(&columns[0].table), system.clone());
        for (input, column) in drives {
            let (signal, selection) = (system.signal(input)?, table::pick(columns, column)?);
            // A signal that mostly stands still is a series of steps, which a ramp would bring forward.
            let values = &selection.column().values;
            let repeats = values.windows(2).filter(|pair| pair[0] == pair[1]).count();
            let holds = (2 * repeats >= values.len()).then_some(true);
            system.bind_column(signal, selection, Scale::NONE, holds)?;
        }
        let (path, date) = (&table.path, system.start_date());
        let shift = table.shift_to(date)?;
        let all = Vec::from_iter(table.times.iter().map(|time| time + shift));
        let rows = all.partition_point(|&time| start.is_some_and(|start| time < start))
            ..all.partition_point(|&time| stop.is_none_or(|stop| time <= stop));
        let times = all.get(rows.clone()).unwrap_or_default().to_vec();
        require!(
            times.first() < times.last(),
            "{} has fewer than two points in time within the run",
            path.display()
        );
        let mut measured = Vec::new();
        for (output, column) in matches {
            crate::design::probing::numeric_port(&system, output)?;
            let (signal, selection) = (system.signal(output)?, table::pick(columns, column)?);
            let scale =
                selection.unit().map_or(Ok(Scale::NONE), |unit| system.scale_from(unit, signal));
            let scale = scale.map_err(|error| error.at(table.header_place()))?;
            // This refuses words and gaps, unless those may be bridged. A bridge is no measurement.
            selection.numbers(rows.clone())?;
            let values =
                Vec::from_iter(rows.clone().map(|row| scale.apply(selection.column().value(row))));
            require!(
                values.iter().any(|it| !it.is_nan()),
                "`{column}` in {} has no values within the run",
                path.display()
            );
            measured.push(values);
        }
        let (first, last) = (start.unwrap_or(times[0]), times[times.len() - 1]);
        // The date stays that of time zero.
        system.experiment.start = Some(Time { date, ..Time::instant(first.into())? });
        system.set_stop(last)?.experiment.record_interval = None;
        system.settle()?;
        if system.experiment.step.is_none() {
            let mut gaps = Vec::from_iter(
                times.windows(2).map(|pair| pair[1] - pair[0]).filter(|gap| *gap > 0.0),
            );
            gaps.sort_by(f64::total_cmp);
            let fmus =
                system.components.values().map(|it| &it.fmu).filter(|fmu| !fmu.answers_queries());
            let step = fmus
                .filter_map(|fmu| fmu.description.experiment.step)
                .filter(|step| *step > 0.0)
                .fold(gaps[gaps.len() / 2], f64::min);
            system.set_step(step)?;
        }
        let outputs = matches.iter().map(|(output, _)| output.clone()).collect();
        Ok(Self { table, times, system, outputs, measured })
    }

    /// Where the file's dates may not meet those of the system's tables.
    pub fn doubt(&self) -> Option<Error> {
        self.system.doubt_of_calendars(Some(&self.table))
    }

    /// Each output at the file's times, with these values set.
    pub fn replay(&self, names: &[String], values: &[f64]) -> Result<Vec<Vec<f64>>> {
        let mut system = self.system.clone();
        names
            .iter()
            .zip(values)
            .try_for_each(|(name, &value)| system.set(name, value).map(drop))?;
        let mut run = Simulation::new(&system)?;
        let handles: Vec<_> =
            self.outputs.iter().map(|name| run.handle(name)).collect::<Result<_>>()?;
        let read = |run: &mut Simulation| -> Result<(f64, Vec<f64>)> {
            Ok((
                run.time(),
                handles.iter().map(|&handle| run.read_number(handle)).collect::<Result<_>>()?,
            ))
        };
        let mut later = read(&mut run)?;
        let (mut earlier, mut results) = (later.clone(), vec![Vec::new(); handles.len()]);
        let is_on_grid = run.master.plan().schedule.periods.iter().any(|&period| period > 0);
        for &time in &self.times {
            // Fixed steps pass the time, and the steps on either side of it are interpolated.
            while fmuloop_master::plan::just_after(run.time()) < time && !run.is_finished() {
                if is_on_grid { run.step() } else { run.step_to(time) }?;
                earlier = std::mem::replace(&mut later, read(&mut run)?);
            }
            let share =
                if later.0 > time { (time - earlier.0) / (later.0 - earlier.0) } else { 1.0 };
            for (at, result) in results.iter_mut().enumerate() {
                result.push(later.1[at] + (1.0 - share) * (earlier.1[at] - later.1[at]));
            }
        }
        Ok(results)
    }
}
