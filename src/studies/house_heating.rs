//! A room that stores heat while energy is cheap.

use super::Study;
use super::workbook::{Basis, Finding, Workbook};
use crate::results::{Figure, Line, Panel};
use crate::{Recording, Result, System};

pub const STUDY: Study = Study {
    name: "house-heating",
    source: "de Oliveira, Jäschke and Skogestad, “Dynamic online optimization of a house heating system in a \
             fluctuating energy price scenario”",
    run,
};

const COMFORTABLE: f64 = 291.15;
const JOULES_PER_KWH: f64 = 3.6e6;

/// A case: its name, its label in figures, its system, and what it changes in that.
type Case =
    (&'static str, &'static str, &'static str, &'static [&'static [(&'static str, &'static str)]]);

const PI: &str = "house-heating-pi";
const MPC: &str = "house-heating-mpc";
const INVARIANT: &str = "house-heating-invariant";

/// Just enough for the CO2 limit, as the publication found and the calibration assumes.
const FIXED_AIR: &[(&str, &str)] =
    &[("controller.min_air_inflow", "0.01"), ("controller.max_air_inflow", "0.01")];
const ONE_SOLVE: &[(&str, &str)] =
    &[("controller.solve_interval", "24 h"), ("controller.element_length", "5 min")];
const ONE_ELEMENT: &[(&str, &str)] = &[("controller.discretization", "single_element")];
/// The day of `house-heating-invariant`, and a forecast that knows it.
const WRONG_DAY: &[(&str, &str)] = &[("weather.offset", "2.65 degC"), ("price.delay", "5.5 h")];
const RETIMED: &[(&str, &str)] = &[("controller.variant", "retimed")];
const REPLANNED: &[(&str, &str)] = &[("controller.solve_interval", "2 h")];

const RIGHT_FORECAST: [Case; 5] = [
    ("pi", "PI", PI, &[]),
    ("optimal", "optimum", MPC, &[FIXED_AIR, ONE_SOLVE]),
    ("optimal_ventilation", "optimum, free ventilation", MPC, &[ONE_SOLVE]),
    ("mpc", "MPC", MPC, &[]),
    ("mpc_single_element", "MPC, one element", MPC, &[FIXED_AIR, ONE_ELEMENT]),
];

const WRONG_FORECAST: [Case; 7] = [
    ("pi_mismatch", "PI", PI, &[WRONG_DAY]),
    ("mpc_mismatch", "MPC", MPC, &[WRONG_DAY, FIXED_AIR]),
    ("mpc_single_element_mismatch", "MPC, one element", MPC, &[WRONG_DAY, FIXED_AIR, ONE_ELEMENT]),
    ("invariant", "invariants", INVARIANT, &[]),
    ("retimed", "retimed invariants", INVARIANT, &[RETIMED]),
    ("invariant_replanned", "invariants, replanned", INVARIANT, &[REPLANNED]),
    ("retimed_replanned", "retimed, replanned", INVARIANT, &[RETIMED, REPLANNED]),
];

struct Day {
    name: &'static str,
    label: &'static str,
    results: Recording,
}

impl Day {
    fn cost(&self) -> Result<f64> {
        self.results.last("meter.cost")
    }

    /// The deepest fall of the room below its limit in K, and the integral of that in K·h.
    fn discomfort(&self) -> Result<(f64, f64)> {
        let shortfalls = self.results.values("house.room_temperature")?[1..]
            .iter()
            .map(|room| (COMFORTABLE - room).max(0.0));
        let hours = self.results.times().windows(2).map(|pair| (pair[1] - pair[0]) / 3600.0);
        Ok(shortfalls.zip(hours).fold((0.0, 0.0), |(deepest, sum), (cold, hours)| {
            (cold.max(deepest), sum + cold * hours)
        }))
    }

    fn finding(&self, suffix: &str, what: &str, value: f64, unit: &'static str) -> Finding {
        let forecast =
            if RIGHT_FORECAST.iter().any(|case| case.0 == self.name) { "right" } else { "wrong" };
        Finding::new(
            format!("{}_{suffix}", self.name),
            format!("{what}: {}, {forecast} forecast", self.label),
            value,
            unit,
        )
    }
}

fn system(&(_, _, name, changes): &Case) -> Result<System> {
    let mut system = System::open(name)?;
    for (variable, value) in changes.iter().copied().flatten() {
        system.set(variable, *value)?;
    }
    system.record(["house.*", "price.y", "meter.energy", "meter.cost"])?;
    Ok(system)
}

/// The optimum of the wrong day, for which the controller is told the truth.
fn clairvoyant() -> Result<System> {
    let mut system = system(&("", "", MPC, &[WRONG_DAY, FIXED_AIR, ONE_SOLVE]))?;
    let hours = (0..=24).map(f64::from);
    let weather = hours.map(|hour| {
        [3600.0 * hour, 275.8 + f64::cos(std::f64::consts::TAU * (hour - 14.0) / 24.0)]
    });
    let prices =
        [["-0.5 h", "0.953 USD/kWh"], ["5.5 h", "3.013 USD/kWh"], ["11.5 h", "0.953 USD/kWh"]];
    system
        .set("controller.outdoor_forecast", Vec::from_iter(weather))?
        .set("controller.price_forecast", prices)?;
    Ok(system)
}

/// A kinder day for the invariants: a price with rounded edges, which come only 10 minutes early.
/// The first system tracks invariants, and the second knows the day in advance.
fn smooth_day() -> Result<[(&'static str, System); 2]> {
    let prices = |early: f64| {
        let price = |time: f64| {
            1.983
                - 1.03
                    * f64::tanh(
                        f64::sin(std::f64::consts::TAU * (time + 300.0 + early) / 43200.0) / 0.3,
                    )
        };
        Vec::from_iter(
            (0..=72)
                .map(|row| f64::from(row) * 600.0)
                .map(|time| [time, price(time) / JOULES_PER_KWH]),
        )
    };
    let mut systems = [
        ("invariant_smooth", system(&("", "", INVARIANT, &[]))?),
        ("optimal_smooth", clairvoyant()?),
    ];
    for ((_, system), known_shift) in systems.iter_mut().zip([0.0, 600.0]) {
        system.add_model("smooth", "TimeTable")?.set("smooth.table", prices(600.0))?;
        system
            .set("smooth.periodic", true)?
            .set("smooth.interpolation", "hold")?
            .connect("smooth.y", "meter.price")?;
        system
            .set("controller.price_forecast", prices(known_shift))?
            .record(["house.*", "meter.*"])?;
    }
    systems[0].1.connect("smooth.y", "controller.price")?;
    Ok(systems)
}

fn add_smooth_day(book: &mut Workbook) -> Result {
    let mut runs = book.run(&smooth_day()?)?;
    let day = Day {
        name: "invariant_smooth",
        label: "invariants, smooth price 10 min early",
        results: runs.remove(0),
    };
    book.add(day.finding(
        "loss",
        "Cost above that day's optimum",
        100.0 * (day.cost()? / runs[0].last("meter.cost")? - 1.0),
        "%",
    ));
    book.add(day.finding("cold", "Time and depth below 18 degC", day.discomfort()?.1, "K.h"));
    Ok(())
}

fn run(book: &mut Workbook) -> Result {
    let truth: Case = ("optimal_mismatch", "optimum", MPC, &[]);
    let cases = RIGHT_FORECAST.iter().chain(&WRONG_FORECAST);
    let mut systems =
        cases.clone().map(|case| Ok((case.0, system(case)?))).collect::<Result<Vec<_>>>()?;
    systems.push((truth.0, clairvoyant()?));
    let days = cases
        .chain([&truth])
        .zip(book.run(&systems)?)
        .map(|(&(name, label, ..), results)| Day { name, label, results });
    let days: Vec<Day> = days.collect();
    let (right, wrong) = days.split_at(RIGHT_FORECAST.len());
    add_totals(book, right)?;
    add_losses(book, wrong)?;
    add_smooth_day(book)?;
    draw(book, &days)
}

fn add_totals(book: &mut Workbook, days: &[Day]) -> Result {
    for day in days {
        let energy = day.results.last("meter.energy")? / JOULES_PER_KWH;
        let totals = [
            day.finding("cost", "Cost of the day", day.cost()?, "USD"),
            day.finding("energy", "Energy", energy, "kWh"),
        ];
        let published = match day.name {
            "pi" => Some(([21.62, 10.9], Basis::Calibrated)),
            "optimal" => Some(([12.45, 12.5], Basis::Calibrated)),
            // The publication's optimum came from this method.
            "mpc_single_element" => Some(([12.45, 12.5], Basis::Predicted)),
            _ => None,
        };
        for (index, finding) in totals.into_iter().enumerate() {
            book.add(match published {
                Some((values, basis)) => {
                    finding.against(values[index], 0.01 * values[index], basis)
                }
                None => finding,
            });
        }
        book.add(day.finding(
            "deepest_cold",
            "Deepest fall below 18 degC",
            day.discomfort()?.0,
            "K",
        ));
    }
    Ok(())
}

/// The last day is the optimum that the others are measured against.
fn add_losses(book: &mut Workbook, days: &[Day]) -> Result {
    let [others @ .., best] = days else { return Ok(()) };
    book.add(Finding::new(
        "optimal_mismatch_cost",
        "Cost of the mismatched day for one who knows it in advance",
        best.cost()?,
        "USD",
    ));
    for day in others {
        let loss = day.finding(
            "loss",
            "Cost above that optimum",
            100.0 * (day.cost()? / best.cost()? - 1.0),
            "%",
        );
        book.add(match day.name {
            // The size of the mismatch is chosen to give a loss like the published one.
            "mpc_mismatch" | "mpc_single_element_mismatch" => {
                loss.against(24.4, 4.0, Basis::Calibrated)
            }
            "invariant" => loss.against(0.32, 0.32, Basis::Predicted),
            _ => loss,
        });
        book.add(day.finding("cold", "Time and depth below 18 degC", day.discomfort()?.1, "K.h"));
    }
    Ok(())
}

fn draw(book: &mut Workbook, days: &[Day]) -> Result {
    let chosen = |names: &'static [&str]| {
        names.iter().flat_map(|name| days.iter().filter(move |day| day.name == *name))
    };
    let panel = |label: &str, variable: &str, names| -> Result<Panel> {
        Ok(Panel::new(
            label,
            chosen(names)
                .map(|day| day.results.trace(variable, day.label))
                .collect::<Result<Vec<_>>>()?,
        ))
    };
    let [price, outdoors] =
        [("price (USD/kWh)", "price.y"), ("outdoors (degC)", "house.outdoor_temperature")];
    let [room, floor] =
        [("room (degC)", "house.room_temperature"), ("floor (degC)", "house.floor_temperature")];
    let [floor_heat, radiator] =
        [("floor heat (W)", "house.floor_heat"), ("radiator (W)", "house.radiator_heat")];
    let [cost, air] = [("cost (USD)", "meter.cost"), ("air inflow (kg/s)", "house.air_inflow")];

    let (forecast, actual) = (&days[0].results, &days[days.len() - 1].results);
    let disturbances = [price, outdoors].into_iter().map(|(label, variable)| {
        let expected =
            forecast.trace(variable, "forecast, and the nominal day")?.drawn(Line::Dashed);
        Ok(Panel::new(label, [actual.trace(variable, "the mismatched day")?, expected]))
    });
    book.page.heading("Disturbances (figures 2 and 6)");
    book.page.figure(&Figure::over_time(disturbances.collect::<Result<_>>()?));

    let figures: [(&str, &[(&str, &str)], &'static [&str]); 5] = [
        (
            "Temperatures with the right forecast (figure 3)",
            &[room, floor],
            &["optimal", "pi", "mpc"],
        ),
        (
            "Inputs and cost with the right forecast (figure 4)",
            &[floor_heat, radiator, air, cost],
            &["optimal", "pi", "mpc"],
        ),
        (
            "One polynomial rings at the price edges",
            &[floor_heat, radiator],
            &["optimal", "mpc_single_element"],
        ),
        (
            "Inputs and cost with the wrong forecast (figure 7)",
            &[floor_heat, radiator, room, cost],
            &["optimal_mismatch", "pi_mismatch", "mpc_mismatch", "invariant", "retimed"],
        ),
        (
            "Invariants between re-optimisations (section 5.3)",
            &[room, cost],
            &["optimal_mismatch", "invariant_replanned", "retimed_replanned"],
        ),
    ];
    for (heading, panels, names) in figures {
        let panels = panels.iter().map(|&(label, variable)| panel(label, variable, names));
        book.page.heading(heading);
        book.page.figure(&Figure::over_time(panels.collect::<Result<_>>()?));
    }
    Ok(())
}
