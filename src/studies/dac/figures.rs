//! Pictures of the nine cases.

use super::cases::{self, CASES, Cases, Circulation, Control, ENERGY, HEATING_TIME, SORBENT};
use super::{AMBIENT, PER_UNIT, per_unit};
use crate::Result;
use crate::results::{Figure, Line, Panel, Trace};
use crate::studies::workbook::Workbook;

pub fn rankings(book: &mut Workbook, cases: &Cases) -> Result {
    for (heading, key) in [
        ("The cases in the order of their energy (figure 56)", ENERGY),
        ("The cases in the order of their heating time (figure 57)", HEATING_TIME),
    ] {
        let names = Vec::from_iter(cases.ranked(key)?.iter().map(|case| case.0.to_owned()));
        let bars = |label, variable| -> Result<Panel> {
            let points = (0_u8..)
                .zip(&names)
                .map(|(place, name)| Ok((place.into(), -cases.reduction(name, "I", variable)?)));
            let trace = Trace::new(label, points.collect::<Result<Vec<_>>>()?);
            Ok(Panel::new("against case I (%)", [trace]).bars_over(names.clone()))
        };
        let panels = vec![bars("heater energy", ENERGY)?, bars("heating time", HEATING_TIME)?];
        book.page.heading(heading);
        book.page.figure(&Figure { label: "case".into(), panels });
    }
    Ok(())
}

pub fn heating(book: &mut Workbook, cases: &Cases) -> Result {
    let panel = |label, variable| -> Result<Panel> {
        let all = CASES.iter().zip(&cases.0);
        let shown = all.filter(|(case, _)| !matches!(case.2, Circulation::ProcessPoint));
        let traces = shown.map(|((name, _, circulation), run)| {
            let line =
                if matches!(circulation, Circulation::None) { Line::Dashed } else { Line::Solid };
            Ok(per_unit(run, variable, name)?.drawn(line))
        });
        Ok(Panel::new(label, traces.collect::<Result<Vec<_>>>()?))
    };
    book.page.heading("Six of the cases over time");
    book.page
        .text("1 pu is 80 °C, and 0 pu the ambient 22.5 °C. Dashed cases have no circulation.");
    book.page.figure(&Figure::over_time(vec![
        panel("sorbent (pu)", SORBENT)?,
        panel("store (pu)", "store.temperature")?,
    ]));
    cascade(book, cases)?;
    scheduling(book, cases)
}

fn cascade(book: &mut Workbook, cases: &Cases) -> Result {
    let mut open_loop = cases::system(Control::Constant, Circulation::None)?;
    for name in ["cascade.when_false", "store.temperature"] {
        open_loop.set(name, AMBIENT + PER_UNIT)?;
    }
    let (open_loop, closed) = (&book.run("open_loop", &open_loop)?, cases.named("IV"));
    let sorbent = [
        per_unit(closed, SORBENT, "cascade")?,
        per_unit(open_loop, SORBENT, "open loop, store at 1 pu")?,
        per_unit(closed, "sensor.sorbent_temperature", "cascade, estimate")?.drawn(Line::Dashed),
    ];
    let store = [
        per_unit(closed, "store.temperature", "cascade")?,
        per_unit(open_loop, "store.temperature", "open loop")?,
        per_unit(closed, "inner.setpoint", "cascade, setpoint")?.drawn(Line::Dashed),
    ];
    book.plot(
        "The cascade of case IV against an open loop (figure 49)",
        [Panel::new("sorbent (pu)", sorbent).tall(), Panel::new("store (pu)", store)],
    );
    Ok(())
}

fn scheduling(book: &mut Workbook, cases: &Cases) -> Result {
    let fuzzy = cases.named("V");
    let temperatures = [
        per_unit(fuzzy, SORBENT, "sorbent")?,
        per_unit(fuzzy, "sensor.sorbent_temperature", "estimate")?.drawn(Line::Dashed),
        per_unit(fuzzy, "store.temperature", "store")?,
        per_unit(fuzzy, "inner.setpoint", "store's setpoint")?.drawn(Line::Dashed),
    ];
    let factors = [
        fuzzy.trace("scheduler.gain_factor", "gain")?,
        fuzzy.trace("scheduler.integral_time_factor", "integral time")?,
    ];
    book.plot(
        "Fuzzy gain scheduling in case V (figure 52)",
        [Panel::new("temperature (pu)", temperatures), Panel::new("factor", factors)],
    );
    Ok(())
}
