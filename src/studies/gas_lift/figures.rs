//! The publication's figures 3 to 5, and the cases that it does not have.

use fmuloop_models::gas_lift::Allocation;

use super::run::{RESOURCES, Run};
use crate::Result;
use crate::results::{Line, Panel, Trace};
use crate::studies::workbook::Workbook;
use crate::text::rounded;

const TOTALS: [(&str, &str); 3] =
    [("lift_gas", "lift gas"), ("oil_rate", "oil"), ("gas_rate", "produced gas")];

impl Run {
    fn over_time(&self, name: &str, values: impl IntoIterator<Item = f64>) -> Trace {
        Trace::new(name, self.results.times().iter().copied().zip(values))
    }

    fn lift_gas(&self, name: &str) -> Result<Panel> {
        let optimum = self.over_time("optimum", self.optimal(0)).drawn(Line::Dashed);
        Ok(Panel::new("lift gas (kg/s)", [self.over_time(name, self.total("lift_gas")?), optimum]))
    }

    fn prices(&self) -> Result<Panel> {
        let [lift_gas, produced_gas] = RESOURCES.map(|name| {
            self.results.trace(&format!("coordinator.{name}_price"), &name.replace('_', " "))
        });
        Ok(Panel::new("price (USD/kg)", [lift_gas?, produced_gas?]))
    }

    /// A panel with one variable of each numbered component, written with `#` for the number.
    fn each(&self, label: &str, pattern: &str, name: &str, count: usize) -> Result<Panel> {
        let trace = |number: usize| {
            self.results
                .trace(&pattern.replace('#', &number.to_string()), &format!("{name} {number}"))
        };
        Ok(Panel::new(label, (1..=count).map(trace).collect::<Result<Vec<_>>>()?))
    }
}

pub fn draw(book: &mut Workbook, run: &Run, variants: &[(&str, &Run)], hundred: &Run) -> Result {
    book.page.heading("The centralised optimum");
    let row = |(stretch, optimum): (usize, &Allocation)| {
        let numbers = optimum
            .totals
            .iter()
            .chain(&optimum.prices)
            .map(|value| rounded((value * 1e6).round() / 1e6));
        [format!("{} to {}", 2 * stretch, 2 * stretch + 2)].into_iter().chain(numbers).collect()
    };
    let headings = [
        "Hours",
        "Lift gas (kg/s)",
        "Oil (kg/s)",
        "Produced gas (kg/s)",
        "Price of lift gas",
        "Price of produced gas",
    ];
    book.page.table(&headings, run.optima.iter().enumerate().map(row));

    let ratios =
        [("true ratio", "well#.gas_oil_ratio"), ("estimated ratio", "optimizer#.gas_oil_ratio")];
    let panels =
        ratios.into_iter().map(|(label, pattern)| run.each(label, pattern, "well", run.wells));
    book.plot("Gas-oil ratios (figure 3)", panels.collect::<Result<Vec<_>>>()?);

    let (mut panels, mut errors) = (Vec::new(), Vec::new());
    for (index, ((variable, name), limit)) in
        TOTALS.into_iter().zip([Some(RESOURCES[0]), None, Some(RESOURCES[1])]).enumerate()
    {
        let total = run.total(variable)?;
        errors.push(run.over_time(
            name,
            total.iter().zip(run.optimal(index)).map(|(total, best)| (total - best).abs()),
        ));
        let mut traces =
            vec![run.over_time("feedback", total), run.over_time("optimum", run.optimal(index))];
        if let Some(resource) = limit {
            traces.push(
                run.results
                    .trace(&format!("coordinator.{resource}_limit"), "limit")?
                    .drawn(Line::Dashed),
            );
        }
        panels.push(Panel::new(&format!("{name} (kg/s)"), traces));
    }
    panels.push(Panel::new("absolute error (kg/s)", errors));
    book.plot("The field against the optimum (figure 4)", panels);

    book.plot(
        "Companies, gradients and prices (figure 5)",
        [
            run.each("lift gas (kg/s)", "company#_lift.y", "company", 4)?,
            run.each("produced gas (kg/s)", "company#_gas.y", "company", 4)?,
            run.each("gradient (USD/kg)", "optimizer#.gradient", "well", run.wells)?,
            run.prices()?,
        ],
    );

    let panels = variants.iter().map(|(name, variant)| variant.lift_gas(name));
    book.plot("Noise, a slow coordinator and a wrong model", panels.collect::<Result<Vec<_>>>()?);
    book.plot("A generated field of 100 wells", [hundred.lift_gas("feedback")?, hundred.prices()?]);
    Ok(())
}
