//! A system's wiring as SVG: components in columns, with signals running left to right.

use std::collections::BTreeMap;

use fmuloop_standard::description::Causality;
use html_escape::encode_text;

use crate::System;
use crate::system::{Port, Source};

const MAX_COMPONENTS: usize = 100;
const MAX_WIRES: usize = 500;
const MAX_LABEL: usize = 32;

const CHARACTER: f64 = 7.3;
const ROW: f64 = 17.0;
const HEADER: f64 = 40.0;
const MARGIN: f64 = 14.0;
/// The distance between parallel wires.
const TRACK: f64 = 8.0;

#[derive(Default)]
struct Block {
    inputs: Vec<usize>,
    outputs: Vec<usize>,
    column: usize,
    left: f64,
    top: f64,
    width: f64,
}

impl Block {
    fn height(&self) -> f64 {
        HEADER + ROW * self.inputs.len().max(self.outputs.len()) as f64
    }

    fn level(&self, side: &[usize], variable: usize) -> f64 {
        self.top
            + HEADER
            + ROW * side.iter().position(|&known| known == variable).unwrap_or(0) as f64
            + 4.0
    }
}

/// Each connected output, with the inputs that it drives.
type Nets = BTreeMap<Port, Vec<Port>>;

pub fn draw(system: &System, is_used: &dyn Fn(Port) -> bool) -> Option<String> {
    let mut nets = Nets::new();
    for (input, source) in system.sources().filter(|(input, _)| is_used(*input)) {
        if let Source::Output { port, .. } = source {
            nets.entry(*port).or_default().push(input);
        }
    }
    if system.components.len() > MAX_COMPONENTS
        || nets.values().map(Vec::len).sum::<usize>() > MAX_WIRES
    {
        return None;
    }
    let mut blocks = blocks(system, &nets, is_used);
    let mut gaps = arrange(&mut blocks, &nets);
    let mut floor =
        blocks.iter().map(|block| block.top + block.height()).fold(0.0, f64::max) + TRACK;
    let mut svg: String = blocks
        .iter()
        .enumerate()
        .map(|(component, block)| draw_block(system, component, block))
        .collect();
    for (output, inputs) in &nets {
        let path = route(*output, inputs, &blocks, &mut gaps, &mut floor);
        svg += &format!(
            "<g class=\"net\"><title>{}</title>{path}</g>",
            label(&system.port_name(*output))
        );
    }
    let (width, height) = (gaps[gaps.len() - 1] + MARGIN, floor + MARGIN);
    Some(format!("<svg width=\"{width:.0}\" height=\"{height:.0}\" role=\"img\">{svg}</svg>"))
}

fn model_name(system: &System, component: usize) -> &str {
    &system.components[component].fmu.description.name
}

fn blocks(system: &System, nets: &Nets, is_used: &dyn Fn(Port) -> bool) -> Vec<Block> {
    let columns = columns(system, nets);
    let block = |(component, column): (usize, usize)| {
        let (fmu, sources) =
            (&system.components[component].fmu, &system.components[component].sources);
        let is_shown = |(&variable, source): (&usize, &Source)| {
            let is_input = fmu.variables()[variable].causality == Causality::Input;
            (is_input || !matches!(source, Source::Constant { .. })).then_some(variable)
        };
        let is_used = |&variable: &usize| is_used(Port { component, variable });
        let inputs: Vec<_> =
            sources.iter().filter_map(is_shown).filter(is_used).take(MAX_WIRES).collect();
        let is_wired = |variable| nets.contains_key(&Port { component, variable });
        let outputs = fmu.indices(Causality::Output).filter(is_used).enumerate();
        let outputs: Vec<_> = outputs
            .filter(|&(rank, output)| rank < 4 || is_wired(output))
            .map(|(_, output)| output)
            .collect();
        let length = |text: &str| text.chars().count().min(MAX_LABEL);
        let longest = |side: &[usize]| {
            side.iter()
                .map(|&variable| length(system.variable_name(Port { component, variable })))
                .max()
                .unwrap_or(0)
        };
        let titles =
            length(system.component_name(component)).max(length(model_name(system, component)));
        let width =
            CHARACTER * titles.max(longest(&inputs) + longest(&outputs) + 2) as f64 + MARGIN;
        Block { inputs, outputs, column, width, ..Block::default() }
    };
    columns.into_iter().enumerate().map(block).collect()
}

/// A column for each component. Loops are opened in front of the controller, as in a textbook.
fn columns(system: &System, nets: &Nets) -> Vec<usize> {
    let count = system.components.len();
    let mut targets = vec![Vec::new(); count];
    for (output, inputs) in nets {
        targets[output.component].extend(inputs.iter().map(|input| input.component));
    }
    let is_sampled =
        |component: usize| system.components[component].fmu.has_only_discrete_outputs();
    for controller in (0..count).filter(|&component| is_sampled(component)) {
        let mut downstream = Vec::new();
        visit(controller, &targets, &mut vec![false; count], &mut downstream);
        for component in downstream.into_iter().filter(|&component| !is_sampled(component)) {
            targets[component].retain(|&target| target != controller);
        }
    }
    let (mut seen, mut finished) = (vec![false; count], Vec::new());
    (0..count).for_each(|root| visit(root, &targets, &mut seen, &mut finished));

    let mut columns = vec![0; count];
    for (rank, &component) in finished.iter().enumerate().rev() {
        for &target in targets[component].iter().filter(|target| finished[..rank].contains(target))
        {
            columns[target] = columns[target].max(columns[component] + 1);
        }
    }
    let is_source = |component: usize| !targets.iter().flatten().any(|&target| target == component);
    for source in (0..count).filter(|&component| is_source(component)) {
        columns[source] =
            targets[source].iter().map(|&target| columns[target] - 1).min().unwrap_or(0);
    }
    columns
}

/// Lists what a component leads to, each after all that it leads to itself.
fn visit(component: usize, targets: &[Vec<usize>], seen: &mut [bool], finished: &mut Vec<usize>) {
    if !std::mem::replace(&mut seen[component], true) {
        targets[component].iter().for_each(|&target| visit(target, targets, seen, finished));
        finished.push(component);
    }
}

/// Places the blocks, and returns where the first free track lies left of each column and right of the last.
fn arrange(blocks: &mut [Block], nets: &Nets) -> Vec<f64> {
    let count = blocks.iter().map(|block| block.column + 1).max().unwrap_or(0);
    let mut gaps = Vec::new();
    let mut left = 0.0;
    for column in 0..=count {
        let uses_gap = |(output, inputs): &(&Port, &Vec<Port>)| {
            blocks[output.component].column + 1 == column
                || inputs.iter().any(|input| blocks[input.component].column == column)
        };
        gaps.push(left + MARGIN);
        left += 2.0 * MARGIN + TRACK * nets.iter().filter(uses_gap).count() as f64;
        let width = blocks
            .iter()
            .filter(|block| block.column == column)
            .map(|block| block.width)
            .fold(0.0, f64::max);
        // Staggered, so that a wire leaving one column never lies on one that enters the next.
        let mut top = MARGIN + (column % 2) as f64 * 0.5 * ROW;
        for block in blocks.iter_mut().filter(|block| block.column == column) {
            (block.left, block.top, block.width) = (left, top, width);
            top += ((block.height() + MARGIN) / ROW).ceil() * ROW;
        }
        left += width;
    }
    gaps
}

/// A wire to the next column crosses one gap. Any other passes below all the blocks.
fn route(
    output: Port,
    inputs: &[Port],
    blocks: &[Block],
    gaps: &mut [f64],
    floor: &mut f64,
) -> String {
    let mut tracks = BTreeMap::new();
    let mut track = |gap: usize| {
        *tracks.entry(gap).or_insert_with(|| {
            gaps[gap] += TRACK;
            gaps[gap] - TRACK
        })
    };
    let source = &blocks[output.component];
    let (first, level) = (track(source.column + 1), source.level(&source.outputs, output.variable));
    if inputs.iter().any(|input| blocks[input.component].column != source.column + 1) {
        *floor += TRACK;
    }
    let wire = |input: &Port| {
        let target = &blocks[input.component];
        let (right, end) = (
            source.left + source.width,
            (target.left, target.level(&target.inputs, input.variable)),
        );
        let detour = if target.column == source.column + 1 {
            String::new()
        } else {
            format!("V{floor:.1}H{:.1}", track(target.column))
        };
        format!(
            "<path d=\"M{right:.1} {level:.1}H{first:.1}{detour}V{y:.1}H{x:.1}\"/><path class=\"arrow\" d=\"M{x:.1} {y:.1}l-6 -2.5v5z\"/>",
            x = end.0,
            y = end.1
        )
    };
    inputs.iter().map(wire).collect()
}

fn draw_block(system: &System, component: usize, block: &Block) -> String {
    let Block { left, top, width, .. } = *block;
    let text = |class: &str, anchor: &str, x: f64, y: f64, text: &str| {
        format!(
            "<text class=\"{class}\" text-anchor=\"{anchor}\" x=\"{x:.1}\" y=\"{y:.1}\">{}</text>",
            label(text)
        )
    };
    let mut svg = format!(
        "<rect x=\"{left:.1}\" y=\"{top:.1}\" width=\"{width:.1}\" height=\"{}\" rx=\"4\"/>",
        block.height()
    );
    svg +=
        &text("name", "middle", left + 0.5 * width, top + 15.0, system.component_name(component));
    svg += &text("model", "middle", left + 0.5 * width, top + 29.0, model_name(system, component));
    for (side, anchor, x) in
        [(&block.inputs, "start", left + 5.0), (&block.outputs, "end", left + width - 5.0)]
    {
        for &variable in side {
            svg += &text(
                "port",
                anchor,
                x,
                block.level(side, variable) + 4.0,
                system.variable_name(Port { component, variable }),
            );
        }
    }
    svg
}

fn label(text: &str) -> String {
    let cut = text.char_indices().nth(MAX_LABEL).map_or(text, |(end, _)| &text[..end]);
    format!("{}{}", encode_text(cut), if cut.len() < text.len() { "…" } else { "" })
}
