//! A room that stores heat while energy is cheap.

use super::Study;
use super::workbook::{Basis, Finding, Workbook};
use crate::results::{Figure, Line, Panel};
use crate::{Result, System};

pub const STUDY: Study = Study {
    name: "house-heating",
    source: "de Oliveira, Jäschke and Skogestad, “Dynamic online optimization of a house heating system in a \
             fluctuating energy price scenario”",
    run,
};

fn run(book: &mut Workbook) -> Result {
    let days = book.run(&[("pi", System::open("house-heating-pi")?)])?;
    let cost = Finding::new(
        "pi_cost",
        "Cost of a day under PI control",
        days[0].last("meter.cost")?,
        "USD",
    );
    book.add(cost.against(21.62, 0.2162, Basis::Calibrated));
    book.page.heading("Disturbances (figure 2)");
    let price = Panel::new("price (USD/kWh)", [days[0].trace("price.y", "price")?]);
    let weather = Panel::new(
        "outdoors (degC)",
        [days[0].trace("weather.y", "outdoors")?.drawn(Line::Dashed)],
    );
    book.page.figure(&Figure::over_time(vec![price, weather]));
    Ok(())
}
