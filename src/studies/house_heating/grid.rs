//! Every controller on days whose prices are early or late, and that are warmer or colder.

use super::HOUR;
use super::cases::{Case, Control, Day, FIXED_AIR, ON_SCHEDULE, ONE_ELEMENT, RETIMED, Settings};
use super::run::{ROOM, Run};
use crate::Result;
use crate::studies::finding::Finding;
use crate::studies::workbook::Workbook;

/// A name, a label, the kind and its settings.
type Controller = (&'static str, &'static str, Control, &'static [Settings]);

const OPTIMA: [Controller; 2] = [
    ("optimal", "optimum", Control::Optimum, &[FIXED_AIR]),
    ("optimal_single_element", "optimum of 45 points", Control::Optimum, &[FIXED_AIR, ONE_ELEMENT]),
];
const CONTROLLERS: [Controller; 5] = [
    ("pi", "PI", Control::Pi, &[]),
    ("mpc", "MPC", Control::Mpc, &[FIXED_AIR]),
    (
        "mpc_single_element",
        "MPC, one element",
        Control::Mpc,
        &[FIXED_AIR, ONE_ELEMENT, ON_SCHEDULE],
    ),
    ("invariant", "invariants", Control::Invariants, &[]),
    ("retimed", "retimed invariants", Control::Invariants, &[RETIMED]),
];

fn cases() -> Vec<Case> {
    let mut cases = Vec::new();
    for (timing, early) in [("early", HOUR), ("punctual", 0.0), ("late", -HOUR)] {
        for (weather, warmer) in [("cold", -2.0), ("usual", 0.0), ("warm", 2.0)] {
            let day = Day::new(early, warmer);
            cases.extend(OPTIMA.into_iter().chain(CONTROLLERS).map(
                |(name, label, control, settings)| Case {
                    name: format!("{timing}_{weather}_{name}"),
                    label,
                    day,
                    control,
                    settings,
                },
            ));
        }
    }
    cases
}

pub struct Grid(Vec<Run>);

impl Grid {
    pub fn run(book: &Workbook) -> Result<Self> {
        Run::all(book, cases(), &[ROOM, "meter.cost", "meter.energy"]).map(Self)
    }

    /// One controller's runs, day by day.
    fn of(&self, label: &str) -> impl Iterator<Item = &Run> {
        self.0.iter().filter(move |run| run.case.label == label)
    }

    /// The least that the invariants save against PI on any day, in per cent.
    pub fn least_saving(&self) -> f64 {
        let saving = |(ours, pi): (&Run, &Run)| 100.0 * (1.0 - ours.cost / pi.cost);
        self.of("invariants").zip(self.of("PI")).map(saving).fold(f64::INFINITY, f64::min)
    }

    pub fn enter(&self, book: &mut Workbook) {
        let about = "Least saving of the invariants against PI on the grid of days";
        book.add(Finding::new("grid_least_saving", about, self.least_saving(), "%").headline());
        for (name, label, ..) in CONTROLLERS {
            let mut add = |id: &str, what: &str, unit, measure: &dyn Fn(&Run) -> Option<f64>| {
                let worst = self.of(label).filter_map(measure).fold(f64::NEG_INFINITY, f64::max);
                let about = format!("{what} on the worst day of the grid: {label}");
                book.add(Finding::new(format!("grid_{name}_{id}"), about, worst, unit).detail());
            };
            add("loss", "Cost above the optimum", "%", &|run| Some(run.loss(&self.0)));
            add("loss_45", "Cost above the optimum of 45 points", "%", &|run| {
                run.loss_against_45_points(&self.0)
            });
            add("cold", "Time and depth below 18 degC", "K.h", &|run| Some(run.cold));
        }
    }

    pub fn tabulate(&self, book: &mut Workbook) {
        book.page.heading("A grid of days");
        book.page.text(
            "Each cell gives the loss in % against the day's optimum, then against its optimum of \
             45 points, and in brackets the time and depth below 18 degC in K.h.",
        );
        let cell = |run: &Run| {
            let against_45_points = run.loss_against_45_points(&self.0).expect("one of OPTIMA");
            format!("{:.1} / {against_45_points:.1} ({:.2})", run.loss(&self.0), run.cold)
        };
        let row = |day: &[Run]| {
            let (optima, others) = day.split_at(OPTIMA.len());
            let first =
                [day[0].case.day.label(), format!("{:.2} / {:.2}", optima[0].cost, optima[1].cost)];
            first.into_iter().chain(others.iter().map(cell)).collect()
        };
        let headings =
            [&["Day", "Optima (USD)"][..], &CONTROLLERS.map(|(_, label, ..)| label)].concat();
        book.page.table(&headings, self.0.chunks(OPTIMA.len() + CONTROLLERS.len()).map(row));
    }
}
