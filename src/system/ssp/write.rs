//! Writes a system as a self-contained package of SSP 1.0, which most tools read, or of 2.0 for FMI 3.

use std::path::Path;

use fmuloop_standard::Type;
use fmuloop_standard::description::{Causality, Interface, Variable, Version};
use indexmap::{IndexMap, IndexSet};

use super::files::Resource;
use super::names::{DEFAULT_DESCRIPTION, FMU_TYPE, LIBCOSIM, OMSIMULATOR};
use super::ports::TopConnectors;
use super::xml::Element;
use super::{annotation, interface};
use crate::archive::Origin;
use crate::error::quoted_list;
use crate::packing::start_values;
use crate::packing::{Binaries, Package, zip};
use crate::system::{ComponentSpec, Port, Scale, Source};
use crate::text::exact;
use crate::{Error, Result, System, builtin};

/// The times of a run in seconds, with the defaults filled in.
#[derive(Clone, Copy)]
pub struct Timing {
    pub start: f64,
    pub stop: f64,
    pub step: f64,
}

impl System {
    /// The bytes of an `.ssp` file. The same system always gives the same bytes.
    pub(crate) fn to_ssp(&self, timing: Timing, binaries: &Binaries) -> Result<Vec<u8>> {
        self.check_is_in_files()?;
        let mut resources = Resources { binaries, files: IndexMap::new() };
        let (elements, ports) = (self.element_names(), TopConnectors::of(self));
        let mut components = Vec::new();
        for (index, component) in self.components.values().enumerate() {
            components.push(self.ssd_component(
                index,
                &elements[index],
                resources.add(component)?,
                &ports,
            )?);
        }
        let (ours, tables) = annotation::write(self, &elements)?;
        let description = self.ssd(components, &elements, &ports, timing, ours);
        if let Some(text) = description.unwritable_text() {
            return Err(Error::input(format!("XML cannot hold the control character in {text:?}")));
        }
        let files = [(DEFAULT_DESCRIPTION.to_owned(), description.to_document().into_bytes())];
        let files =
            Vec::from_iter(files.into_iter().chain(resources.files.into_values()).chain(tables));
        self.warn_of_other_tools(&ports);
        Ok(zip(files.iter().map(|(name, content)| (name.as_str(), content.as_slice())), None))
    }

    fn ssp_version(&self) -> &'static str {
        let has_fmi3 =
            self.components.values().any(|it| it.fmu.description.version == Version::Fmi3);
        if has_fmi3 { "2.0" } else { "1.0" }
    }

    /// Other tools read a dot as a step into a system, so `line.valve` goes as `line_valve`.
    fn element_names(&self) -> IndexSet<String> {
        let mut names = IndexSet::new();
        for path in self.components.keys() {
            let mut name = path.replace('.', "_");
            while names.contains(&name) || name != *path && self.components.contains_key(&name) {
                name.push('_');
            }
            names.insert(name);
        }
        names
    }

    fn ssd(
        &self,
        components: Vec<Element>,
        elements: &IndexSet<String>,
        ports: &TopConnectors,
        timing: Timing,
        ours: Element,
    ) -> Element {
        let tolerance = exact(self.experiment.tolerance.unwrap_or(1e-8));
        let master = Element::new("oms:FixedStepMaster")
            .with("description", "oms-ma")
            .with("stepSize", exact(timing.step))
            .with("absoluteTolerance", &tolerance)
            .with("relativeTolerance", &tolerance);
        let omsimulator = Element::new("oms:Annotations")
            .holding([Element::new("oms:SimulationInformation").holding([master])]);
        let algorithm =
            Element::new("osp:FixedStepAlgorithm").with("baseStepSize", exact(timing.step));
        let libcosim = Element::new("osp:Algorithm").holding([algorithm]);

        let connections = self
            .sources()
            .filter_map(|(port, source)| self.ssd_connection(port, source, elements))
            .chain(ports.connections(elements));
        let system = Element::new("ssd:System")
            .with("name", "root")
            .holding(ports.connectors())
            .holding([Element::new("ssd:Elements").holding(components)])
            .holding(Element::new("ssd:Connections").holding(connections).unless_empty())
            // OMSimulator looks at the first annotation only, and refuses any on the root element.
            .holding([annotations([(OMSIMULATOR, omsimulator), (annotation::TYPE, ours)])]);
        let experiment = Element::new("ssd:DefaultExperiment")
            .with("startTime", exact(timing.start))
            .with("stopTime", exact(timing.stop))
            .holding([annotations([(LIBCOSIM, libcosim)])]);
        Element::new("ssd:SystemStructureDescription")
            .with("xmlns:ssc", "http://ssp-standard.org/SSP1/SystemStructureCommon")
            .with("xmlns:ssd", "http://ssp-standard.org/SSP1/SystemStructureDescription")
            .with("xmlns:ssv", "http://ssp-standard.org/SSP1/SystemStructureParameterValues")
            .with(
                "xmlns:oms",
                "https://raw.githubusercontent.com/OpenModelica/OMSimulator/master/schema/oms.xsd",
            )
            .with("xmlns:osp", "http://opensimulationplatform.com/SSP/OSPAnnotations")
            .with("version", self.ssp_version())
            .with("name", identifier(&self.name))
            .with("description", &self.description)
            .with("generationTool", concat!("fmuloop ", env!("CARGO_PKG_VERSION")))
            .holding([system])
            .holding(ports.units())
            .holding([experiment])
    }

    fn ssd_component(
        &self,
        index: usize,
        name: &str,
        source: String,
        ports: &TopConnectors,
    ) -> Result<Element> {
        let component = &self.components[index];
        let variables = interface::variables(&component.fmu);
        let is_wired = |variable| {
            matches!(component.sources.get(&variable), Some(Source::Output { .. }))
                || ports.driven.contains(&Port { component: index, variable })
        };
        let connectors =
            variables.iter().filter_map(|it| it.connector(it.elements.clone().any(is_wired)));
        let unbaked = variables.iter().filter(|it| !must_be_baked(component, it.variable));
        let parameters = unbaked
            .filter_map(|it| it.parameter(component).transpose())
            .collect::<Result<Vec<_>>>();
        let parameters = parameters.map_err(|error| error.at(self.place_of(index)))?;
        let bindings =
            Element::new("ssv:Parameters").holding(parameters).unless_empty().map(|list| {
                let set = Element::new("ssv:ParameterSet")
                    .with("version", self.ssp_version())
                    .with("name", "initialValues");
                let values = Element::new("ssd:ParameterValues").holding([set.holding([list])]);
                Element::new("ssd:ParameterBindings")
                    .holding([Element::new("ssd:ParameterBinding").holding([values])])
            });
        let element = Element::new("ssd:Component")
            .with("name", name)
            .with("type", FMU_TYPE)
            .with("source", source);
        let element = match component.interface {
            Some(Interface::ModelExchange) => element.with("implementation", "ModelExchange"),
            Some(Interface::CoSimulation) => element.with("implementation", "CoSimulation"),
            None => element,
        };
        Ok(element
            .holding(Element::new("ssd:Connectors").holding(connectors).unless_empty())
            .holding(bindings))
    }

    /// Few masters convert units, so a conversion is written as part of the transformation.
    fn ssd_connection(
        &self,
        input: Port,
        source: &Source,
        elements: &IndexSet<String>,
    ) -> Option<Element> {
        let &Source::Output { port: output, total, converts_units, .. } = source else {
            return None;
        };
        let mut connection = Element::new("ssd:Connection");
        for (side, port) in [("start", output), ("end", input)] {
            let (element, fmu) = (&elements[port.component], &self.components[port.component].fmu);
            connection = interface::with_end(connection, side, element, fmu, self.variable(port));
        }
        if !converts_units
            || !self.conversion(output, input).is_ok_and(|scale| scale == Scale::NONE)
        {
            connection = connection.with("suppressUnitConversion", "true");
        }
        Some(connection.holding(transformation(total)))
    }

    fn warn_of_other_tools(&self, ports: &TopConnectors) {
        let settings = [annotation::settings_only_we_read(self), ports.left_out()].concat();
        if !settings.is_empty() {
            let message = format!(
                "SSP has no place for {}, so only fmuloop will heed them",
                quoted_list(settings.iter().take(12))
            );
            let help = "a Step or TimeTable component changes a value in every tool";
            let error = Error::input(message);
            if self.experiment.changes.is_empty() { error } else { error.help(help) }.warn();
        }
        ports.warn_of_other_tools();
        for (port, source) in self.sources() {
            let name = self.port_name(port);
            let warn = |message: String, help: &str| Error::input(message).help(help).warn();
            if let Source::Column { .. } = source {
                warn(
                    format!("SSP has no input tables, so only fmuloop will drive `{name}`"),
                    "a TimeTable component works in every tool",
                );
            }
            let Source::Output { port: output, total, .. } = source else { continue };
            if self.variable(*output).ty.base() != self.variable(port).ty.base() {
                warn(
                    format!(
                        "other tools may refuse the wire to `{name}`, whose ends differ in type"
                    ),
                    "a Switch component turns a Boolean into a Real in every tool",
                );
            }
            if !self.renumbering(port).is_empty() {
                warn(
                    format!("only fmuloop will match the items on the wire to `{name}` by name"),
                    "other tools pass the number on, which means another item there",
                );
            }
            if *total != Scale::NONE {
                warn(
                    format!(
                        "OMSimulator 2.1.3 drops the factor and offset of the wire to `{name}`"
                    ),
                    "a Gain or Sum component works in every tool",
                );
            }
            if self.variable(port).causality != Causality::Input {
                warn(
                    format!("SSP does not allow a wire from an output to the parameter `{name}`"),
                    "it is written all the same, and other tools may refuse it",
                );
            }
        }
    }
}

/// The FMUs of a package, with their names there.
struct Resources<'a> {
    binaries: &'a Binaries,
    /// By the GUID of a built-in model, or the path of a file.
    files: IndexMap<String, Resource>,
}

impl Resources<'_> {
    /// Packs the component's FMU unless it is there already, and returns its name.
    fn add(&mut self, component: &ComponentSpec) -> Result<String> {
        let (fmu, binaries) = (&component.fmu, self.binaries);
        let name = identifier(&fmu.capabilities()?.identifier);
        if let Some(package) = Package::of_equations(component).transpose()? {
            return self.insert(package.description.guid.clone(), &name, || {
                Ok(package.to_bytes(binaries, Version::Fmi2))
            });
        }
        match &fmu.origin {
            Origin::Embedded(_) | Origin::Code(_) => {
                let entry = builtin::entry_of(fmu).expect("a system's own models are built in");
                let values = start_values(component);
                // Only an FMU with baked values can declare that they remove its feedthrough.
                let bakes = values.declares_feedthrough(entry).is_ok_and(|declares| !declares)
                    || component
                        .constants()
                        .any(|(variable, _)| must_be_baked(component, variable));
                let package = Package::of(entry, if bakes { values } else { Default::default() })?;
                self.insert(package.description.guid.clone(), &name, || {
                    Ok(package.to_bytes(binaries, Version::Fmi2))
                })
            }
            Origin::Archive(path, contents) => {
                self.insert(path.display().to_string(), &name, || {
                    contents.reopen(path).and_then(|_| read(path))
                })
            }
            Origin::Description(path) => Err(Error::file("pack", path, "it is not a whole FMU")),
        }
    }

    fn insert(
        &mut self,
        key: String,
        stem: &str,
        content: impl FnOnce() -> Result<Vec<u8>>,
    ) -> Result<String> {
        if !self.files.contains_key(&key) {
            let name = format!("resources/{:04}_{stem}.fmu", self.files.len() + 1);
            self.files.insert(key.clone(), (name, content()?));
        }
        Ok(self.files[&key].0.clone())
    }
}

pub fn transformation(scale: Scale) -> Option<Element> {
    (scale != Scale::NONE).then(|| {
        Element::new("ssc:LinearTransformation")
            .with("factor", exact(scale.factor))
            .with("offset", exact(scale.offset))
    })
}

fn read(path: &Path) -> Result<Vec<u8>> {
    std::fs::read(path).map_err(|cause| Error::file("read", path, cause))
}

/// OMSimulator drops the bindings of these types without a word.
fn must_be_baked(component: &ComponentSpec, variable: &Variable) -> bool {
    matches!(component.fmu.origin, Origin::Embedded(..))
        && matches!(variable.ty, Type::String | Type::Enumeration)
}

fn annotations<const N: usize>(contents: [(&str, Element); N]) -> Element {
    let annotation = |(kind, content): (&str, Element)| {
        Element::new("ssc:Annotation").with("type", kind).holding([content])
    };
    Element::new("ssd:Annotations").holding(contents.map(annotation))
}

/// A name that OMSimulator takes, and that needs no escaping in a URI.
fn identifier(name: &str) -> String {
    let plain = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    if plain.starts_with(|c: char| c.is_ascii_alphabetic()) { plain } else { format!("m{plain}") }
}
