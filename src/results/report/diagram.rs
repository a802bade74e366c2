//! A system's wiring as SVG: components in columns, with signals running left to right.

use std::collections::BTreeMap;

use html_escape::encode_text;

use super::graph::{Graph, Net, Node, Pin};
use crate::system::{Port, Wired};

const MAX_NODES: usize = 100;
const MAX_LINES: usize = 500;
const MAX_LABEL: usize = 32;
/// Of the wires that a line's tooltip lists.
const MAX_LISTED: usize = 20;

const CHARACTER: f64 = 7.3;
const ROW: f64 = 17.0;
const HEADER: f64 = 40.0;
const MARGIN: f64 = 14.0;
/// The distance between parallel wires.
const TRACK: f64 = 8.0;

struct Block {
    column: usize,
    left: f64,
    top: f64,
    width: f64,
    height: f64,
}

impl Block {
    fn new(node: &Node, column: usize) -> Self {
        let length = |text: &String| text.trim_end().chars().count().min(MAX_LABEL);
        let [inputs, outputs] =
            [&node.inputs, &node.outputs].map(|side| side.iter().map(length).max().unwrap_or(0));
        let characters = length(&node.title).max(length(&node.subtitle)).max(inputs + outputs + 2);
        let height = HEADER + ROW * node.inputs.len().max(node.outputs.len()) as f64;
        Self { column, left: 0.0, top: 0.0, width: CHARACTER * characters as f64 + MARGIN, height }
    }

    fn level(&self, row: usize) -> f64 {
        self.top + HEADER + ROW * row as f64 + 4.0
    }
}

type Nets = BTreeMap<Pin, Net>;

/// The picture shrinks to the width of the page.
pub fn draw(system: &Wired, is_used: &dyn Fn(Port) -> bool) -> Option<String> {
    let Graph { nodes, nets } = Graph::of(system, is_used);
    if nodes.len() > MAX_NODES
        || nets.values().map(|net| net.inputs.len()).sum::<usize>() > MAX_LINES
    {
        return None;
    }
    let mut blocks = Vec::from_iter(
        nodes.iter().zip(columns(&nodes, &nets)).map(|(node, column)| Block::new(node, column)),
    );
    let mut gaps = arrange(&mut blocks, &nets);
    let mut floor = blocks.iter().map(|block| block.top + block.height).fold(0.0, f64::max) + TRACK;
    let mut svg: String =
        nodes.iter().zip(&blocks).map(|(node, block)| draw_block(node, block)).collect();
    for (output, net) in &nets {
        let path = route(*output, &net.inputs, &blocks, &mut gaps, &mut floor);
        let wires =
            Vec::from_iter(net.wires.iter().take(MAX_LISTED).map(|it| super::page::shortened(it)));
        let class = if net.is_bundle { "net bundle" } else { "net" };
        svg += &format!(
            "<g class=\"{class}\"><title>{}</title>{path}</g>",
            encode_text(&wires.join("\n"))
        );
    }
    let (width, height) = (gaps[gaps.len() - 1] + MARGIN, floor + MARGIN);
    Some(format!(
        "<svg width=\"{width:.0}\" viewBox=\"0 0 {width:.0} {height:.0}\" role=\"img\">{svg}</svg>"
    ))
}

/// A column for each component. Loops are opened in front of the controller, as in a textbook.
fn columns(nodes: &[Node], nets: &Nets) -> Vec<usize> {
    let count = nodes.len();
    let mut targets = vec![Vec::new(); count];
    for (output, Net { inputs, .. }) in nets {
        targets[output.node].extend(inputs.iter().map(|input| input.node));
    }
    let is_sampled = |component: usize| nodes[component].is_sampled;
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
        let uses_gap = |(output, Net { inputs, .. }): &(&Pin, &Net)| {
            blocks[output.node].column + 1 == column
                || inputs.iter().any(|input| blocks[input.node].column == column)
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
            top += ((block.height + MARGIN) / ROW).ceil() * ROW;
        }
        left += width;
    }
    gaps
}

/// A wire to the next column crosses one gap. Any other passes below all the blocks.
fn route(
    output: Pin,
    inputs: &[Pin],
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
    let source = &blocks[output.node];
    let (first, level) = (track(source.column + 1), source.level(output.row));
    if inputs.iter().any(|input| blocks[input.node].column != source.column + 1) {
        *floor += TRACK;
    }
    let wire = |input: &Pin| {
        let target = &blocks[input.node];
        let (right, end) = (source.left + source.width, (target.left, target.level(input.row)));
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

fn draw_block(node: &Node, block: &Block) -> String {
    let Block { left, top, width, .. } = *block;
    let text = |class: &str, anchor: &str, x: f64, y: f64, text: &str| {
        format!(
            "<text class=\"{class}\" text-anchor=\"{anchor}\" x=\"{x:.1}\" y=\"{y:.1}\">{}</text>",
            label(text)
        )
    };
    let mut svg = format!(
        "<rect class=\"{}\" x=\"{left:.1}\" y=\"{top:.1}\" width=\"{width:.1}\" height=\"{}\" rx=\"4\"/>",
        node.class, block.height
    );
    svg += &text("name", "middle", left + 0.5 * width, top + 15.0, &node.title);
    svg += &text("model", "middle", left + 0.5 * width, top + 29.0, &node.subtitle);
    for (side, anchor, x) in
        [(&node.inputs, "start", left + 5.0), (&node.outputs, "end", left + width - 5.0)]
    {
        for (row, name) in side.iter().enumerate() {
            svg += &text("port", anchor, x, block.level(row) + 4.0, name.trim_end());
        }
    }
    svg
}

fn label(text: &str) -> String {
    let cut = text.char_indices().nth(MAX_LABEL).map_or(text, |(end, _)| &text[..end]);
    format!("{}{}", encode_text(cut), if cut.len() < text.len() { "…" } else { "" })
}
