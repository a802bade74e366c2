//! Equations as text, in the flat subset of Modelica.
//!
//! The text is parsed, lowered to a graph of expressions, matched and sorted, and written as a
//! program for the interpreter in the built-in FMU binary. That binary, the program and a
//! description make a whole FMU, which is what the master runs and what `export` writes.

mod calculus;
mod corners;
mod describe;
mod emit;
mod graph;
mod initial;
mod library;
mod lower;
mod matching;
mod one_line;
mod parse;
mod sort;
mod syntax;

use std::path::Path;
use std::sync::Arc;

use fmuloop_fmu::internal::program::{PROGRAM_FILE, Program};
use fmuloop_standard::description::ModelDescription;

use crate::archive::{Carried, Fmu, Interpreted, Origin, Resources, Written};
use crate::error::{Document, Place, require};
use crate::system::ComponentSpec;
use crate::{Error, Result, builtin, text};
use sort::Block;
use syntax::{Checked, Model, Prefix, mistake};

const MAX_BYTES: u64 = 4 << 20;

pub fn open(path: &Path) -> Result<Fmu> {
    let document = Document::new(path.display().to_string(), text::read_within(path, MAX_BYTES)?);
    compile(&document, Written::File(path.to_owned()), parse::model(&document.text))
}

/// `name` stands for the file in messages.
pub fn from_text(name: &str, text: &str) -> Result<Fmu> {
    compile(&document(name, text)?, Written::Text, parse::model(text))
}

pub fn from_expression(name: &str, text: &str, parameters: &[String]) -> Result<Fmu> {
    let document = document(name, text)?;
    let model = parse::expression(text)
        .and_then(|expression| one_line::model(expression, text, parameters));
    compile(&document, Written::Expression, model)
}

fn document(name: &str, text: &str) -> Result<Arc<Document>> {
    require!(
        text.len() as u64 <= MAX_BYTES,
        "the text is longer than {}",
        text::byte_size(MAX_BYTES)
    );
    Ok(Document::new(name.to_owned(), text.to_owned()))
}

fn compile(document: &Arc<Document>, written: Written, model: Checked<Model>) -> Result<Fmu> {
    let (mut description, program) =
        model.and_then(|model| translate(document, &model)).map_err(|mistake| {
            let error =
                Error::input(mistake.message).at(Place::Span(Arc::clone(document), mistake.span));
            mistake.help.into_iter().fold(error, Error::help)
        })?;
    let resources = encode(&program, &mut description);
    let text = document.text.clone();
    Ok(Fmu::new(description, Origin::Embedded(Carried::InMemory(builtin::BINARY)))
        .interpreting(Interpreted { written, text, resources }))
}

fn translate(document: &Document, model: &Model) -> Checked<(ModelDescription, Program)> {
    let mut flat = lower::lower(document, model)?;
    let (parameters, running) = (sort::parameters(&mut flat)?, sort::running(&mut flat)?);
    let initial = initial::sort(&mut flat)?;
    corners::watch(&mut flat, &running);
    refuse_pulses(&flat, &running)?;
    emit::emit(&mut flat, &parameters, &initial.blocks, &running);
    Ok((describe::describe(model, &mut flat, &parameters, &initial, &running), flat.program))
}

/// What is true only within an event is over before FMI lets anyone read it.
fn refuse_pulses(flat: &lower::Flat, running: &[Block]) -> Checked<()> {
    let mut pulses = flat.pulses.clone();
    for block in running {
        let &Block::Assign { to, value, .. } = block else { continue };
        let is_pulse = pulses.contains(&value);
        match flat.variables.get(to as usize) {
            Some(variable) if is_pulse && variable.prefix == Prefix::Output => {
                let message = format!(
                    "`{}` lasts only for an instant, so no other component would see it",
                    variable.name
                );
                return Err(mistake(&variable.span, message)
                    .help("count or toggle it in a `when`, and use `change` at the other end"));
            }
            _ => pulses.extend(is_pulse.then_some(to)),
        }
    }
    Ok(())
}

/// The resources that hold a program. The description gets the GUID that goes with them.
fn encode(program: &Program, description: &mut ModelDescription) -> Resources {
    let bytes;
    (bytes, description.guid) = program.encode();
    vec![(PROGRAM_FILE.to_owned(), bytes)]
}

/// The description and the resources of a component's model, with its constants as start values.
pub fn with_start_values(
    component: &ComponentSpec,
    interpreted: &Interpreted,
) -> Result<(ModelDescription, Resources)> {
    let mut description = component.fmu.description.clone();
    let mut program = Program::decode(&interpreted.resources[0].1).map_err(Error::input)?;
    for (variable, value) in component.constants() {
        let index = variable.reference as usize;
        program.registers[index] = value.number().expect("equations have no String");
        description.variables[index].start = Some(value.clone());
    }
    let resources = encode(&program, &mut description);
    Ok((description, resources))
}
