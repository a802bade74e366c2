//! Both controllers by SIMC, from step tests (sections 5.2 and 5.3).

use super::cases::{self, Cases, Circulation, Control, HEATING_TIME, SORBENT};
use super::{AMBIENT, PER_UNIT, labelled, per_unit, plant};
use crate::design::identify::StepTest;
use crate::design::margins::{OpenLoop, Pulse};
use crate::design::process::{Form, Process};
use crate::design::{PiSettings, PidSettings};
use crate::results::{Figure, Line, Panel, Trace};
use crate::studies::finding::{Basis, Finding};
use crate::studies::workbook::Workbook;
use crate::{Error, Result, Simulation, System};

/// The sorbent's closed-loop time over its lag. The thesis only asks for a little more bandwidth.
const SORBENT_SPEED_UP: f64 = 0.8;

/// The models by which the thesis tunes and judges its loops.
pub struct Plants {
    /// Equation 5.29: with its pump off, the store integrates after a dead time.
    pub store: Process,
    /// Equation 5.39: the sorbent as one lag.
    sorbent: Process,
}

#[derive(Clone, Copy)]
pub struct Tuning {
    pub inner: PiSettings,
    pub outer: PiSettings,
}

impl Tuning {
    /// That of `dac-heating`, which stands for the thesis's own after its tuning by hand.
    pub fn in_use() -> Result<Self> {
        let mut heating = Simulation::new(&System::open("dac-heating")?)?;
        let mut read = |pid: &str| -> Result<PiSettings> {
            let gain = heating.get(&format!("{pid}.gain"))?;
            Ok(PiSettings { gain, integral_time: heating.get(&format!("{pid}.integral_time"))? })
        };
        Ok(Self { inner: read("inner")?, outer: read("outer")? })
    }

    fn apply(self, system: &mut System) -> Result {
        for (pid, settings) in [("inner", self.inner), ("outer", self.outer)] {
            system.set(&format!("{pid}.gain"), settings.gain)?;
            system.set(&format!("{pid}.integral_time"), settings.integral_time)?;
        }
        Ok(())
    }
}

impl Plants {
    pub fn identify(book: &mut Workbook) -> Result<Self> {
        let mut store = System::open("DacThermalStore")?;
        store.set("mass_flow", 0.0)?.set("temperature", AMBIENT)?;
        store.set_stop("20 min")?.set_step("5 s")?;
        let ramp = StepTest::simulate(&store, ["duty", "temperature"], Some(1.0), 0.0)?;
        let mut cartridge = plant::cartridge()?;
        cartridge.set("inlet_temperature", AMBIENT)?;
        let ends = ["inlet_temperature", "outer_temperature"];
        let rise = StepTest::simulate(&cartridge, ends, Some(PER_UNIT), 0.0)?;
        let plants = Self {
            store: Process::by_least_squares(Form::Integrator, &ramp.samples)?,
            sorbent: Process::by_least_squares(Form::FirstOrder, &rise.samples)?,
        };

        // These give back values of the plant that were inferred from, or fitted to, the thesis.
        for (id, description, value, unit) in [
            ("store_slope", "Rise of the store at full duty", plants.store.gain, "K/s"),
            ("store_dead_time", "Dead time of the store", plants.store.dead_time, "s"),
            ("sorbent_gain", "Gain of the sorbent as one lag", plants.sorbent.gain, ""),
            (
                "sorbent_time_constant",
                "Time constant of the sorbent as one lag",
                plants.sorbent_lag(),
                "s",
            ),
        ] {
            let finding = Finding::new(id, format!("{description}, from a step test"), value, unit);
            book.add(labelled(finding, Basis::Calibrated).detail());
        }
        for (heading, label, test, model) in [
            ("The store as an integrator (figure 37)", "rise (K)", &ramp, &plants.store),
            ("The sorbent as one lag (figure 45)", "sorbent (pu)", &rise, &plants.sorbent),
        ] {
            let answer = test.samples.iter().map(|at| (at.0, model.step_response(at.0)));
            let name = format!("model, which fits {:.1} %", 100.0 * test.fit_of(model));
            let traces = [
                Trace::new("step test", test.samples.iter().copied()),
                Trace::new(&name, answer).drawn(Line::Dashed),
            ];
            book.plot(heading, [Panel::new(label, traces)]);
        }
        Ok(plants)
    }

    fn sorbent_lag(&self) -> f64 {
        self.sorbent.lag.time_constants().map_or(f64::NAN, |[slow, _]| slow)
    }

    /// Figure 46 without its two lags of measurement, in deviations from rest, broken at an input.
    fn linear_loop(&self, tuning: Tuning, input: &str) -> Result<OpenLoop> {
        let mut cascade = System::new("cascade");
        for pid in ["inner", "outer"] {
            cascade.add_model(pid, "Pid")?.set(&format!("{pid}.sample_time"), 5.0)?;
        }
        tuning.apply(&mut cascade)?;
        // A lag this long is an integrator at every frequency that matters.
        let lag = 1e7;
        cascade.add_model("store", "Fopdt")?.set("store.time_constant", lag)?;
        cascade
            .set("store.gain", lag * self.store.gain)?
            .set("store.dead_time", self.store.dead_time)?;
        cascade.add_model("sorbent", "FirstOrder")?.set("sorbent.gain", self.sorbent.gain)?;
        cascade.set("sorbent.time_constant", self.sorbent_lag())?;

        cascade.connect("outer.y", "inner.setpoint")?.connect("inner.y", "store.u")?;
        cascade.connect("store.y", "inner.measurement")?.connect("store.y", "sorbent.u")?;
        cascade.connect("sorbent.y", "outer.measurement")?.set_step(5.0)?.set_stop(0.0)?;
        let pulse = Pulse { size: Some(1.0), duration: Some(30_000.0), ..Pulse::default() };
        trusted(OpenLoop::measure(&cascade, input, &pulse)?)
    }

    /// The store's loop, with the sorbent's open.
    fn store_loop(&self, tuning: Tuning) -> Result<OpenLoop> {
        let outer = PiSettings { gain: 0.0, ..tuning.outer };
        self.linear_loop(Tuning { outer, ..tuning }, "store.u")
    }

    /// The sorbent's loop, around the store's closed one.
    pub fn sorbent_loop(&self, tuning: Tuning) -> Result<OpenLoop> {
        self.linear_loop(tuning, "inner.setpoint")
    }
}

/// A study has nobody to show a doubt to.
pub fn trusted(open_loop: OpenLoop) -> Result<OpenLoop> {
    match open_loop.doubts.first() {
        Some(doubt) => Err(Error::simulation(format!("a loop could not be measured: {doubt}"))),
        None => Ok(open_loop),
    }
}

fn simc(process: &Process, closed_loop_time: f64) -> Result<PiSettings> {
    let PidSettings { gain, integral_time, .. } = PidSettings::simc(process, closed_loop_time)?;
    Ok(PiSettings { gain, integral_time })
}

pub fn derive(book: &mut Workbook, plants: &Plants, cases: &Cases) -> Result {
    // Equation 5.34: a lag that goes from 10 to 90 % of 1 pu in the time that full duty takes.
    let store_time = 0.8 * PER_UNIT / plants.store.gain / 9_f64.ln();
    let sorbent_time = SORBENT_SPEED_UP * plants.sorbent_lag();
    let base = Tuning {
        inner: simc(&plants.store, store_time)?,
        outer: simc(&plants.sorbent, sorbent_time)?,
    };
    for (name, time, settings, unit) in
        [("store", store_time, base.inner, "1/K"), ("sorbent", sorbent_time, base.outer, "")]
    {
        for (id, what, value, unit) in [
            ("closed_loop_time", "Closed-loop time", time, "s"),
            ("gain", "Gain", settings.gain, unit),
            ("integral_time", "Integral time", settings.integral_time, "s"),
        ] {
            let description =
                format!("{what} of the {name}'s controller by SIMC, before any tuning by hand");
            let finding = Finding::new(format!("{name}_simc_{id}"), description, value, unit);
            book.add(labelled(finding, Basis::ByConstruction).detail());
        }
    }

    let mut system = cases::system(Control::Cascade, Circulation::None)?;
    base.apply(&mut system)?;
    let (run, tuned) = (&book.run("case_iv_simc", &system)?, cases.named("IV"));
    let peak = run.values(SORBENT)?.iter().copied().fold(0.0, f64::max);
    let (time, overshoot) = (run.last(HEATING_TIME)? / 60.0, peak - (AMBIENT + PER_UNIT));
    let description = "Heating time of case IV with both controllers as SIMC gives them";
    book.add(Finding::new("simc_heating_time", description, time, "min"));
    let description = "Overshoot of the sorbent in that run";
    book.add(Finding::new("simc_overshoot", description, overshoot, "K"));

    let in_use = Tuning::in_use()?;
    let loops = [
        ("Store", base.inner, plants.store_loop(base)?, in_use.inner),
        ("Sorbent", base.outer, plants.sorbent_loop(base)?, in_use.outer),
    ];
    let rows = loops.map(|(name, base, open_loop, in_use)| {
        let margins = open_loop.margins();
        let [gain, phase] = [margins.gain, margins.phase]
            .map(|margin| margin.map_or("none".into(), |at| format!("{:.1}", at.value)));
        let [base, in_use] =
            [base, in_use].map(|pi| format!("{:.3}, {:.0} s", pi.gain, pi.integral_time));
        vec![name.to_owned(), base, gain, phase, in_use]
    });
    book.page.heading("Both loops by SIMC (table 1)");
    book.page.text(&format!(
        "The closed-loop times are {store_time:.0} s for the store, by equation 5.34, and \
         {sorbent_time:.0} s for the sorbent, {SORBENT_SPEED_UP} of its lag. The thesis starts from \
         such values, tunes them by hand, and withholds both sets."
    ));
    let headings =
        ["Loop", "Gain and integral time", "Gain margin (dB)", "Phase margin (deg)", "In use"];
    book.page.table(&headings, rows.into_iter());
    let traces =
        [per_unit(run, SORBENT, "case IV, SIMC")?, per_unit(tuned, SORBENT, "case IV, in use")?];
    book.page.figure(&Figure::over_time(vec![Panel::new("sorbent (pu)", traces)]));
    Ok(())
}
