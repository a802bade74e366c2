//! Random system files that use every key.

use std::fmt::Write;

use fastrand::Rng;
use toml_edit::Value;

const NAMES: [&str; 9] =
    ["a", "Tank_2", "_x", "feed pump", "p-1", "été", "温度", "table", "components"];
const TEXTS: [&str; 10] = [
    "",
    " padded ",
    "a.real_out",
    "<a href=\"b\">&amp;</a> ]]>",
    "two\nlines\r\nand\ta tab\r",
    "C:\\new\\'x' '''",
    "[\"1 kW\", 2]",
    "18 degC",
    "true",
    "€ \u{85}\u{2028} 𝜏",
];

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Gain,
    Lag,
    Sum,
    Table,
    Compare,
    House,
    Foreign,
}

/// Writes one system. Wires run only from earlier components, so that every system runs.
struct Writer {
    rng: Rng,
    text: String,
    plain_outputs: Vec<String>,
    temperatures: Vec<String>,
    flags: Vec<String>,
    /// Variables that `changes` may set to 0.5.
    drivable: Vec<String>,
    has_foreign: bool,
}

fn quoted(text: &str) -> String {
    Value::from(text).to_string()
}

impl Writer {
    fn pick(&mut self, choices: &[impl AsRef<str>]) -> String {
        choices[self.rng.usize(..choices.len())].as_ref().to_owned()
    }

    /// Writes the key with one of these values, or leaves it out.
    fn maybe(&mut self, key: &str, values: &[&str]) {
        if self.rng.u8(..3) > 0 {
            let value = self.pick(values);
            writeln!(self.text, "{key} = {value}").unwrap();
        }
    }

    fn number(&mut self) -> String {
        let any = format!("{:?}", (self.rng.f64() - 0.5) * 10_f64.powi(self.rng.i32(-12..3)));
        self.pick(&["0", "1", "-3", "0.1", "5e-324", &any, &any, &any])
    }

    fn odd_text(&mut self) -> String {
        quoted(&self.pick(&TEXTS))
    }

    /// A source for a Real input without a unit.
    fn signal(&mut self) -> String {
        let outputs = [&self.plain_outputs[..], &self.temperatures].concat();
        match self.rng.u8(..if outputs.is_empty() { 3 } else { 7 }) {
            0 => self.number(),
            1 => self.pick(&["'1.5 kW'", "'18 degC'", "{ value = 2 }"]),
            2 => self.column("price"),
            _ => self.wire(&outputs),
        }
    }

    fn temperature(&mut self) -> String {
        match self.rng.u8(..if self.temperatures.is_empty() { 2 } else { 5 }) {
            0 => self.pick(&["290", "'18 degC'", "'50 degF'"]),
            1 => self.column("air, outside"),
            _ => self.wire(&self.temperatures.clone()),
        }
    }

    fn column(&mut self, name: &str) -> String {
        let file = self.pick(&["day.csv", "night & day.csv"]);
        let how = self.pick(&["", ", interpolation = 'hold'", ", interpolation = 'linear'"]);
        format!("{{ table = '{file}', column = '{name}'{how} }}")
    }

    fn wire(&mut self, outputs: &[String]) -> String {
        let from = quoted(&self.pick(outputs));
        let (factor, offset) = (1.0 + self.rng.f64(), self.rng.f64());
        self.pick(&[
            from.clone(),
            format!("{{ from = {from}, factor = {factor} }}"),
            format!("{{ from = {from}, factor = {factor}, offset = {offset} }}"),
            format!("{{ from = {from}, offset = 300, convert_units = false }}"),
        ])
    }

    fn component(&mut self, name: &str, kind: Kind) {
        writeln!(self.text, "\n[components.{}]", quoted(name)).unwrap();
        self.maybe("step", &["0.25", "'500 ms'"]);
        self.maybe("isolate", &["true", "false", "false", "false"]);
        let (number, signal) = (self.number(), self.signal());
        let output = |variable: &str| format!("{name}.{variable}");
        match kind {
            Kind::Gain => {
                let own = self.pick(&["out", "a.b", "x[1]", "from", "\"q\" <é>"]);
                writeln!(self.text, "model = 'Gain'\nnames.{} = 'y'", quoted(&own)).unwrap();
                self.maybe("names.value", &["'u'"]);
                self.maybe("inputs.u", &[&signal]);
                let gain = self.signal();
                self.maybe("inputs.gain", &[&number, &gain]);
                self.plain_outputs.push(output(&own));
                self.drivable.push(output("gain"));
            }
            Kind::Lag => {
                self.text += "model = 'FirstOrder'\n";
                self.maybe("parameters.time_constant", &["2", "'0.1 min'"]);
                self.maybe("parameters.y", &[&number]);
                self.maybe("inputs.u", &[&signal]);
                self.plain_outputs.push(output("y"));
                self.drivable.push(output("u"));
            }
            Kind::Sum => {
                let (second, gains) = (self.signal(), format!("[{number}, '2 kW']"));
                let gains = self.pick(&[&gains, "'[1 -1]'", "'{0.1, 3}'"]);
                writeln!(self.text, "model = 'Sum'\nparameters.weights = {gains}").unwrap();
                let inputs = [format!("u = [{signal}, {second}]"), format!("'u[2]' = {second}")];
                let inputs = self.pick(&inputs);
                writeln!(self.text, "inputs = {{ {inputs} }}").unwrap();
                self.plain_outputs.push(output("y"));
            }
            Kind::Table => {
                self.text += "model = 'TimeTable'\n";
                let rows = format!("[[0, {number}], ['1 min', '21 degC']]");
                self.maybe("parameters.table", &[&rows, "{ table = 'day.csv', column = 'price' }"]);
                self.maybe("parameters.periodic", &["true", "false"]);
                self.plain_outputs.push(output("y"));
            }
            Kind::Compare => {
                self.text += "model = 'Compare'\n";
                self.maybe("parameters.relation", &["'below'", "'above'", "2"]);
                self.maybe("inputs.u", &[&signal]);
                self.flags.push(output("y"));
            }
            Kind::House => {
                self.text += "model = 'HouseHeating'\n";
                let temperature = self.temperature();
                self.maybe("parameters.volume", &["80", "'90000 l'"]);
                self.maybe("inputs.outdoor_temperature", &[&temperature]);
                self.temperatures.push(output("room_temperature"));
            }
            Kind::Foreign => {
                self.text += "fmu = 'strict.fmu'\n";
                let (temperature, text) = (self.temperature(), self.odd_text());
                let flags = Vec::from_iter(self.flags.iter().map(|flag| quoted(flag)));
                let flag = self.pick(&[flags, vec!["true".into(), "0".into()]].concat());
                self.maybe("parameters", &["{ fault.time = 1e9, 'fault.kind' = 'fail' }"]);
                self.maybe("inputs.real_in", &[&temperature]);
                self.maybe("inputs.integer_in", &["-2147483648", "7"]);
                self.maybe("inputs.boolean_in", &[&flag]);
                self.maybe("inputs.string_in", &[&format!("{{ value = {text} }}")]);
                self.flags.push(output("boolean_out"));
                self.has_foreign = true;
            }
        }
    }

    fn experiment(&mut self) {
        self.text += "\n[experiment]\nstop = '2 s'\nstep = 0.25\n";
        self.maybe("start", &["0", "'1000 ms'", "-0.5"]);
        // The other tool's FMU cannot roll back.
        let algorithms = ["'gauss-seidel'", "'jacobi'", "'adaptive'", "'iterative'"];
        self.maybe("algorithm", &algorithms[..if self.has_foreign { 3 } else { 4 }]);
        self.maybe("tolerance", &["1e-6", "1.2345678901234567e-7"]);
        self.maybe("coupling_tolerance", &["1e-2", "0.1"]);
        self.maybe("max_step", &["1", "'0.5 s'"]);
        self.maybe("record_interval", &["0.5", "'1 s'"]);
        self.maybe("extrapolate", &["true", "false"]);
        self.maybe("isolate", &["true", "false", "false", "false"]);
        self.maybe("threads", &["true", "false"]);
        self.maybe("time_limit", &["600", "'1 h'"]);
        self.maybe("real_time", &["1e6", "123456.7"]);
        if !self.plain_outputs.is_empty() {
            let output = quoted(&self.pick(&self.plain_outputs.clone()));
            self.maybe("record", &["['*']", &format!("[{output}, '?*.*']")]);
        }
        for _ in 0..self.rng.usize(..=self.drivable.len()) {
            let name = quoted(&self.pick(&self.drivable.clone()));
            let time = self.pick(&["1.5", "'1500 ms'", "1.25", "1.3"]);
            writeln!(self.text, "[[experiment.changes]]\ntime = {time}\nset.{name} = 0.5").unwrap();
        }
    }
}

pub fn random_system(seed: u64) -> String {
    use Kind::*;
    let mut writer = Writer {
        rng: Rng::with_seed(seed),
        text: String::new(),
        plain_outputs: Vec::new(),
        temperatures: Vec::new(),
        flags: Vec::new(),
        drivable: Vec::new(),
        has_foreign: false,
    };
    let description = writer.odd_text();
    writer.maybe("description", &[&description]);
    writer.maybe("format", &["1"]);
    let (mut names, mut kinds) =
        (NAMES, [Gain, Gain, Lag, Sum, Table, Compare, House, Foreign, Foreign]);
    writer.rng.shuffle(&mut names);
    writer.rng.shuffle(&mut kinds);
    for (name, kind) in names.into_iter().zip(kinds).take(writer.rng.usize(4..=NAMES.len())) {
        writer.component(name, kind);
    }
    writer.experiment();
    writer.text
}
