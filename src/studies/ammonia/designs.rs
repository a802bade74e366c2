//! Table 2 in numbers: the power of each design of section 2.4, and what a wrong charge costs it.
//!
//! The publication gives only words. All designs have the heat exchangers and the conditions of
//! appendix A.3, and each case runs until it is steady.

use super::cells::mark;
use crate::results::{Figure, Panel, Trace};
use crate::studies::finding::{Basis, Finding};
use crate::studies::runs::worst;
use crate::studies::workbook::Workbook;
use crate::{Algorithm, Error, Recording, Result, Simulation, System};

/// In mol. An amount, since a share of the charge would depend on the volumes chosen. It is about a
/// twentieth of what the condenser holds.
const CHARGE_ERROR: f64 = 500.0;
/// Of [`CHARGE_ERROR`].
const SHARES: [f64; 5] = [-1.0, -0.5, 0.0, 0.5, 1.0];
/// In K.
const AMBIENT_CHANGES: [f64; 2] = [-10.0, 10.0];
/// A run is steady if its power changes by less than this share in its last hour.
const STEADY: f64 = 1e-5;

struct Design {
    /// As in the ids of findings and the names of files.
    id: &'static str,
    title: &'static str,
    system: &'static str,
    settings: &'static [(&'static str, f64)],
    /// What table 2 says of the charge.
    published: &'static str,
    /// Whether the charge can change only a level on which no steady flow depends.
    has_store: bool,
}

const DESIGNS: [Design; 7] = [
    Design {
        id: "fixed_restriction",
        title: "I.a dry, fixed restriction",
        system: "ammonia-fixed-restriction",
        settings: &[],
        published: "sensitive",
        has_store: false,
    },
    Design {
        id: "thermostatic_valve",
        title: "I.b dry, thermostatic valve",
        system: "ammonia-thermostatic-valve",
        settings: &[],
        published: "sensitive",
        has_store: false,
    },
    Design {
        id: "flooded",
        title: "II.a flooded, its level free",
        system: "ammonia",
        settings: &[],
        published: "not sensitive",
        has_store: true,
    },
    Design {
        id: "flooded_level",
        title: "II.b flooded, its level held",
        system: "ammonia-evaporator-level",
        settings: &[],
        published: "sensitive",
        has_store: false,
    },
    Design {
        id: "receiver",
        title: "III.a receiver",
        system: "ammonia-receiver",
        settings: &[],
        published: "not sensitive",
        has_store: true,
    },
    Design {
        id: "open_receiver",
        title: "III.a, open valve before the receiver",
        system: "ammonia-receiver",
        settings: &[("drain_controller.lower_limit", 1.0)],
        published: "not sensitive",
        has_store: true,
    },
    Design {
        id: "internal_exchanger",
        title: "III.b internal heat exchanger",
        system: "ammonia-internal-exchanger",
        settings: &[],
        published: "",
        has_store: true,
    },
];

/// A design's steady states.
struct Outcome {
    power: f64,
    superheat: f64,
    subcooling: f64,
    /// The change of the power in per cent, for each of [`SHARES`].
    by_charge: Vec<f64>,
    /// The power and the room's offset from its setpoint, for each of [`AMBIENT_CHANGES`].
    by_ambient: Vec<(f64, f64)>,
}

impl Outcome {
    fn of(book: &Workbook, design: &Design) -> Result<Self> {
        let mut system = System::open(design.system)?;
        for &(name, value) in design.settings {
            system.set(name, value)?;
        }
        system.set_stop("2 d")?.set_record_interval("1 h")?;
        // Several times faster than the default, and the steady state is the same.
        system.set_algorithm(Algorithm::GaussSeidel);
        let mut start = Simulation::new(&system)?;
        let mut cases = Vec::new();
        for (label, name, changes) in [
            ("charge", "cycle.charge", &SHARES.map(|share| share * CHARGE_ERROR)[..]),
            ("ambient", "cycle.ambient_temperature", &AMBIENT_CHANGES),
        ] {
            for change in changes {
                let mut case = system.clone();
                case.set(name, start.get(name)? + change)?;
                cases.push((format!("design_{}_{label}{change:+}", design.id), case));
            }
        }
        let runs = book.run_all(&cases)?;
        let powers: Vec<f64> = (cases.iter().zip(&runs))
            .map(|((name, _), run)| steady_power(name, run))
            .collect::<Result<_>>()?;

        let (nominal, power) = (&runs[SHARES.len() / 2], powers[SHARES.len() / 2]);
        let setpoint = start.get("thermostat.setpoint")?;
        let by_ambient = (runs.iter().zip(&powers).skip(SHARES.len()))
            .map(|(run, &power)| Ok((power, run.last("cycle.room_temperature")? - setpoint)));
        Ok(Self {
            power,
            // A flooded evaporator has none, and no such output.
            superheat: nominal.last("cycle.superheat").unwrap_or(0.0),
            subcooling: nominal.last("cycle.subcooling")?,
            by_charge: powers[..SHARES.len()].iter().map(|it| 100.0 * (it / power - 1.0)).collect(),
            by_ambient: by_ambient.collect::<Result<_>>()?,
        })
    }

    /// With the least and with the most charge.
    fn extremes(&self) -> [f64; 2] {
        [self.by_charge[0], self.by_charge[SHARES.len() - 1]]
    }

    fn sensitivity(&self) -> f64 {
        worst(self.extremes())
    }
}

fn steady_power(case: &str, run: &Recording) -> Result<f64> {
    match *run.values("cycle.shaft_power")? {
        [.., before, last] if (last - before).abs() <= STEADY * last => Ok(last),
        _ => Err(Error::simulation(format!("case {case} does not settle"))),
    }
}

pub fn table_2(book: &mut Workbook) -> Result {
    let outcomes: Vec<_> =
        DESIGNS.iter().map(|design| Outcome::of(book, design)).collect::<Result<_>>()?;
    let mut rows = Vec::new();
    for (Design { id, title, published, has_store, .. }, outcome) in DESIGNS.iter().zip(&outcomes) {
        let description = format!("Table 2, {title}: power");
        book.add(Finding::new(format!("table2_{id}_power"), description, outcome.power, "W"));
        let description =
            format!("Table 2, {title}: largest change of the power for ±{CHARGE_ERROR} mol");
        let name = format!("table2_{id}_charge_sensitivity");
        let basis = if *has_store { Basis::ByConstruction } else { Basis::Predicted };
        let finding =
            Finding { basis, ..Finding::new(name, description, outcome.sensitivity(), "%") };
        book.add(if *id == "thermostatic_valve" { finding.headline() } else { finding });

        let mut row = vec![title.to_string(), format!("{:.0}", outcome.power)];
        row.extend([outcome.superheat, outcome.subcooling].map(|kelvin| format!("{kelvin:.1}")));
        // Adding zero drops the sign of a change that rounds to nothing.
        let percent = |change: f64| (100.0 * change).round() / 100.0 + 0.0;
        row.extend(
            outcome.extremes().map(|change| format!("{:+.2}{}", percent(change), mark(basis))),
        );
        row.push(published.to_string());
        row.extend(outcome.by_ambient.iter().map(|(power, offset)| match offset.abs() {
            ..0.05 => format!("{power:.0}"),
            _ => format!("{power:.0}, room {offset:+.1}\u{a0}K"),
        }));
        rows.push(row);
    }

    let [fixed, thermostatic, flooded, held, receiver, _, exchanger] = &outcomes[..] else {
        return Err(Error::simulation("table 2 lacks a design"));
    };
    let extra = |one: &Outcome, other: &Outcome| 100.0 * (one.power / other.power - 1.0);
    let description =
        "Power of the dry evaporator with a thermostatic valve, above the flooded one's";
    let dry_cost = extra(thermostatic, flooded);
    book.add(Finding::new("dry_evaporator_extra_power", description, dry_cost, "%").headline());
    let description = "Power with the internal heat exchanger, above that with the receiver alone";
    let exchanger_cost = extra(exchanger, receiver);
    book.add(Finding::new("internal_exchanger_extra_power", description, exchanger_cost, "%"));
    book.conclude(format!(
        "A dry evaporator with {:.0} K of superheat takes {dry_cost:.0} % more power than a flooded one, and an \
         internal heat exchanger another {exchanger_cost:.1} %. A charge that is {CHARGE_ERROR} mol off changes the \
         power by up to {:.1} % with a fixed restriction, {:.1} % with a thermostatic valve, {:.1} % with a held \
         evaporator level, and {:.1} % with a receiver.",
        thermostatic.superheat,
        fixed.sensitivity(),
        thermostatic.sensitivity(),
        held.sensitivity(),
        receiver.sensitivity(),
    ));

    book.page.heading("The designs of section 2.4 (table 2)");
    book.page.text(
        "The publication compares these in words only. Here all have the simple properties, the same heat exchangers \
         and a load of 20 kW. The restriction of I.a and the charge of I.a and I.b are sized for the best point of I.b, \
         which III.a also holds, so these three share one nominal power. Where a vessel stores the surplus, the \
         charge has no steady effect by construction (‡).",
    );
    let [less, more] = [-CHARGE_ERROR, CHARGE_ERROR].map(|change| format!("{change:+} mol (%)"));
    let [colder, warmer] = AMBIENT_CHANGES.map(|change| format!("Ambient {change:+} K (W)"));
    book.page.table(
        &[
            "Design",
            "Power (W)",
            "Superheat (K)",
            "Sub-cooling (K)",
            &less,
            &more,
            "Published",
            &colder,
            &warmer,
        ],
        rows.into_iter(),
    );
    // Those with a store would all lie on the axis.
    let shown =
        DESIGNS.iter().zip(&outcomes).filter(|(it, _)| !it.has_store || it.id == "receiver");
    let traces = shown.map(|(design, outcome)| {
        let changes = SHARES.iter().zip(&outcome.by_charge);
        Trace::new(design.title, changes.map(|(share, &change)| (share * CHARGE_ERROR, change)))
    });
    book.page.figure(&Figure {
        label: "change in the charge (mol)".to_owned(),
        panels: vec![Panel::new("change in power (%)", Vec::from_iter(traces)).tall()],
    });
    Ok(())
}
