//! `OspSystemStructure.xml`, the system file of the Open Simulation Platform and its master libcosim.

mod functions;
mod groups;

use std::cell::Cell;
use std::collections::HashMap;
use std::io::Read;
use std::path::Path;

use fmuloop_standard::{Type, xml};

use super::ssp::{Element, File, FlatNames, SspElement};
use super::{Port, Scale, Signal, System, Time, Value};
use crate::error::{Problems, require};
use crate::text::{self, exact};
use crate::{Error, Result};
use groups::Groups;

const ROOT: &str = "OspSystemStructure";
/// Of an XML file, this much is read to tell its kind.
const PREAMBLE_BYTES: u64 = 64 << 10;

struct Reader<'a> {
    system: System,
    file: File<'a>,
    names: FlatNames,
    /// By their names in the file. None for one whose problem is reported already.
    simulators: HashMap<String, Option<Simulator>>,
    problems: Problems,
}

struct Simulator {
    component: usize,
    groups: Result<Groups>,
}

pub fn is_structure(path: &Path) -> bool {
    let mut preamble = Vec::new();
    let read =
        std::fs::File::open(path).and_then(|it| it.take(PREAMBLE_BYTES).read_to_end(&mut preamble));
    read.is_ok() && xml::root_name(&text::decode_xml(preamble)).is_some_and(|name| name == ROOT)
}

impl System {
    pub(super) fn open_osp(path: &Path) -> Result<Self> {
        let spent = Cell::default();
        let file = File::loose(path, &spent);
        let root = file.read_any_xml(ROOT)?;
        if let Some(version) = root.get("version").filter(|it| !it.starts_with("0.1")) {
            return Err(root.error(format!("this is version {version}, and only 0.1 is supported")));
        }
        let folder = std::path::absolute(path)
            .ok()
            .and_then(|it| Some(it.parent()?.file_name()?.to_owned()));
        let system = Self::new(&folder.unwrap_or(ROOT.into()).to_string_lossy());
        let (names, simulators, problems) = Default::default();
        let mut reader = Reader { system, file, names, simulators, problems };
        reader.experiment(&root)?;
        reader.each(root.list("Simulators"), Reader::simulator);
        require!(
            !root.list("Simulators").is_empty(),
            "{}: the system has no simulators",
            path.display()
        );
        reader.each(root.list("Connections"), Reader::connection);
        reader.functions(&root);
        reader.problems.finish().map(|()| reader.system)
    }
}

impl Reader<'_> {
    fn each<'e>(
        &mut self,
        list: impl IntoIterator<Item = &'e Element>,
        read: impl Fn(&mut Self, &Element) -> Result,
    ) {
        for element in list {
            if self.problems.is_full() || self.file.is_beyond_limit() {
                return;
            }
            let result = read(self, element);
            self.problems.keep(result.map_err(|error| error.at(element.place())));
        }
    }

    fn experiment(&mut self, root: &Element) -> Result {
        let time = |name, make: fn(Value) -> Result<Time>| {
            let read = |it: &Element| -> Result<Time> {
                let time = make(it.text.trim().into()).map_err(|error| error.at(it.place()))?;
                Ok(Time { place: it.place(), ..time })
            };
            root.child(name).map(read).transpose()
        };
        let experiment = &mut self.system.experiment;
        experiment.start = time("StartTime", Time::instant)?.or(Some(Time::instant(0.0.into())?));
        experiment.stop = time("EndTime", Time::instant)?;
        experiment.step = time("BaseStepSize", Time::interval)?;
        let Some(algorithm) = root.child("Algorithm") else { return Ok(()) };
        match algorithm.text.trim().to_lowercase().as_str() {
            "" | "fixedstep" => {}
            "ecco" => algorithm
                .error("there is no algorithm ecco here, so the system runs at its BaseStepSize")
                .help("--algorithm adaptive also varies the step by the error of the coupling")
                .warn(),
            other => return Err(algorithm.error(format!("there is no algorithm `{other}`"))),
        }
        Ok(())
    }

    fn simulator(&mut self, element: &Element) -> Result {
        let name = element.required("name")?;
        require!(
            self.simulators.insert(name.to_owned(), None).is_none(),
            "there is already a simulator `{name}`"
        );
        let source = self.file.refer(element.required("source")?)?;
        let (fmu, component) =
            (self.system.open_fmu(&source.path())?, self.system.components.len());
        let groups = Groups::beside(&source, &self.file, &fmu.description.name);
        let own_name = self.names.give(name, &self.system);
        self.system.add(&own_name, fmu, element.place())?;
        self.simulators.insert(name.to_owned(), Some(Simulator { component, groups }));
        self.system.components[component].step = self.own_step(element, name)?;

        let values = element.list("InitialValues");
        let sizes = |it: &&Element| {
            let ports = it
                .get("variable")
                .and_then(|name| self.system.components[component].fmu.find(name));
            ports.is_some_and(|variable| self.system.sizes_arrays(Port { component, variable }))
        };
        let (lengths, others): (Vec<_>, Vec<_>) = values.iter().partition(sizes);
        self.each(lengths.into_iter().chain(others), |reader, value| {
            reader.initial_value(value, component)
        });
        Ok(())
    }

    /// libcosim takes the whole number of base steps below it.
    fn own_step(&self, element: &Element, name: &str) -> Result<Option<Time>> {
        let Some(asked) = element.number("stepSize")?.filter(|&step| step != 0.0) else {
            return Ok(None);
        };
        let time = |seconds: f64| {
            Time::interval(seconds.into()).map(|it| Some(Time { place: element.place(), ..it }))
        };
        let (own, Some(base)) = (time(asked)?, &self.system.experiment.step) else {
            return time(asked);
        };
        let count = (asked / base.seconds + 1e-9).floor().max(1.0);
        if (count * base.seconds - asked).abs() <= 1e-9 * asked {
            return Ok(own.filter(|_| count > 1.0));
        }
        let step = format!("{:.14e}", count * base.seconds).parse().unwrap_or(asked);
        let message = format!(
            "`{name}` steps by {} s, a multiple of the BaseStepSize, and not by {} s",
            exact(step),
            exact(asked)
        );
        element.error(message).warn();
        Ok(time(step)?.filter(|_| count > 1.0))
    }

    fn initial_value(&mut self, element: &Element, component: usize) -> Result {
        let ports = self.system.ports_of(component, element.required("variable")?)?;
        let typed = element
            .children
            .first()
            .ok_or_else(|| Error::input("the initial value has no value"))?;
        let value =
            Value::from(typed.raw("value").ok_or_else(|| typed.error("it needs a `value`"))?);
        match ports[..] {
            [port] if self.system.sizes_arrays(port) => self.system.resize(port, &value),
            _ => ports.into_iter().try_for_each(|port| self.system.set_constant(port, &value)),
        }
    }

    /// Those through functions come later.
    fn connection(&mut self, connection: &Element) -> Result {
        let end = match &*connection.name {
            "VariableConnection" => "Variable",
            "VariableGroupConnection" => "VariableGroup",
            "SignalConnection" | "SignalGroupConnection" => return Ok(()),
            other => return Err(Error::input(format!("a `{other}` is no connection"))),
        };
        let [one, other] = Vec::from_iter(connection.named(end))[..] else {
            return Err(Error::input(format!("the connection needs two of `{end}`")));
        };
        let (Some(one), Some(other)) = (self.variables(one)?, self.variables(other)?) else {
            return Ok(());
        };
        require!(
            one.len() == other.len(),
            "one end has {} variables, and the other {}",
            one.len(),
            other.len()
        );
        // Each pair has its own direction, as the effort and the flow of a port do.
        one.into_iter().zip(other).try_for_each(|(one, other)| {
            match self.system.variable(one).is_given() {
                true => self.wire(other, one, Scale::NONE),
                false => self.wire(one, other, Scale::NONE),
            }
        })
    }

    /// What a `Variable` or a `VariableGroup` names. None if its simulator could not be read.
    fn variables(&self, end: &Element) -> Result<Option<Vec<Port>>> {
        let (owner, name) = (end.required("simulator")?, end.required("name")?);
        let unknown = || {
            end.error(format!("there is no simulator `{owner}`"))
                .suggest(owner, self.simulators.keys())
        };
        let Some(Simulator { component, groups }) =
            self.simulators.get(owner).ok_or_else(unknown)?
        else {
            return Ok(None);
        };
        let names = match &*end.name {
            "Variable" => Ok(vec![name]),
            _ => groups.as_ref().map_err(Error::clone).and_then(|groups| groups.variables(name)),
        };
        let ports = names.and_then(|names| {
            names
                .into_iter()
                .map(|name| self.system.ports_of(*component, name))
                .collect::<Result<Vec<_>>>()
        });
        Ok(Some(ports.map_err(|error| error.at(end.place()))?.concat()))
    }

    /// libcosim passes numbers on as they are, whatever their units.
    fn wire(&mut self, output: Port, input: Port, scale: Scale) -> Result {
        let [from, to] = [output, input].map(|port| self.system.port_name(port));
        let is_driven = matches!(self.system.source(input), Some(super::Source::Output { .. }));
        require!(!is_driven, "`{to}` is driven twice");
        let conversion = self.system.conversion(output, input).ok();
        if scale == Scale::NONE && conversion.is_some_and(|it| it != Scale::NONE) {
            let message =
                format!("`{from}` and `{to}` have different units, but the number passes as it is");
            let help = "libcosim does the same; a LinearTransformation would convert it";
            Error::input(message).help(help).at(self.system.place_of(input.component)).warn();
        }
        let may_be_inferred = [output, input].iter().any(|&port| {
            self.system.components[port.component].fmu.description.annotation.is_some()
                && self.system.variable(port).unit.is_none()
        });
        let is_plain = conversion == Some(Scale::NONE)
            && !may_be_inferred
            && self.system.variable(input).ty != Type::Enumeration;
        self.system.link(&from, &[Signal::from(input)], scale, is_plain)
    }
}
