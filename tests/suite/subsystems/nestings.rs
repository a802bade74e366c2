//! Seeded random nestings, each beside the same system written flat by this test's own rules.

use std::collections::BTreeMap;
use std::fmt::Write;

use fastrand::Rng;
use fmuloop::{Recording, System};

use crate::support::{ALGORITHMS, Sandbox};

/// A block or a file, as the blocks that it comes to. Names have `-` where paths have a dot.
#[derive(Clone, Default)]
struct Part {
    /// The key that makes it a component.
    origin: String,
    blocks: Vec<(String, &'static str)>,
    /// By block and variable: a number, or the block whose output drives it and a factor.
    sources: BTreeMap<(String, &'static str), (Option<String>, f64)>,
    /// The blocks behind the ports `u`, `gain` and `y`.
    inputs: Vec<String>,
    gains: Vec<String>,
    output: String,
}

fn block(model: &'static str) -> Part {
    let (blocks, itself) = (vec![(String::new(), model)], vec![String::new()]);
    let origin = format!("model = '{model}'");
    Part { origin, blocks, inputs: itself.clone(), gains: itself, ..Part::default() }
}

/// Writes a file that uses some of the earlier parts.
fn compose(rng: &mut Rng, parts: &[Part], sandbox: &Sandbox) -> Part {
    let file = format!("{}.toml", parts.len());
    let mut children = Vec::from_iter((0..rng.usize(1..3)).map(|_| rng.choice(parts).unwrap()));
    // The output is always a lag's, so no loop is algebraic.
    children.push(&parts[0]);
    let last = children.len() - 1;
    let mut whole = Part { origin: format!("system = '{file}'"), ..Part::default() };
    let (mut text, mut inputs, mut gains) = (String::new(), Vec::new(), Vec::new());
    for (index, child) in children.iter().enumerate() {
        let own = |name: &String| format!("-c{index}{name}");
        whole.blocks.extend(child.blocks.iter().map(|(name, model)| (own(name), *model)));
        for ((name, variable), (from, number)) in &child.sources {
            whole.sources.insert((own(name), variable), (from.as_ref().map(own), *number));
        }
        let (gain, factor) = (rng.f64() + 0.2, rng.f64() - 0.5);
        let from = if index > 0 && rng.bool() { index - 1 } else { last };
        writeln!(text, "[components.c{index}]\n{}", child.origin).unwrap();
        if rng.bool() {
            writeln!(text, "parameters.gain = {gain}").unwrap();
            whole.sources.extend(child.gains.iter().map(|it| ((own(it), "gain"), (None, gain))));
        }
        if index == 0 || rng.u8(..4) == 0 {
            inputs.push(format!("c{index}.u"));
            whole.inputs.extend(child.inputs.iter().map(own));
        } else {
            writeln!(text, "inputs.u = {{ from = 'c{from}.y', factor = {factor} }}").unwrap();
            let source = (Some(format!("-c{from}{}", children[from].output)), factor);
            whole.sources.extend(child.inputs.iter().map(|it| ((own(it), "u"), source.clone())));
        }
        if index == last || rng.bool() {
            gains.push(format!("c{index}.gain"));
            whole.gains.extend(child.gains.iter().map(own));
        }
    }
    whole.output = format!("-c{last}");
    sandbox
        .write(&file, format!("{text}[ports]\nu = {inputs:?}\ngain = {gains:?}\ny = 'c{last}.y'"));
    whole
}

fn flat(part: &Part) -> System {
    let mut system = System::new("flat");
    let name = |block: &str, variable: &str| format!("{}.{variable}", &block[1..]);
    for (block, model) in &part.blocks {
        system.add_model(&block[1..], model).unwrap();
    }
    for ((block, variable), (from, number)) in &part.sources {
        match from {
            Some(from) => system.connect_scaled(&name(from, "y"), &name(block, "u"), *number, 0.0),
            None => system.set(&name(block, variable), *number),
        }
        .unwrap();
    }
    for input in part.inputs.iter().map(|block| name(block, "u")) {
        system.set(&input, 1.5).unwrap().set_at(0.5, &input, -1.0).unwrap();
    }
    system
}

#[test]
fn random_nestings_give_the_very_numbers_of_the_flat_system() {
    let sandbox = Sandbox::new();
    for seed in 0..20 {
        let (mut rng, mut parts) = (Rng::with_seed(seed), vec![block("FirstOrder"), block("Gain")]);
        for _ in 0..5 {
            parts.push(compose(&mut rng, &parts, &sandbox));
        }
        let top = parts.iter().enumerate().max_by_key(|(_, it)| it.blocks.len()).unwrap();
        let mut nested = System::open(sandbox.path(&format!("{}.toml", top.0))).unwrap();
        nested.set("u", 1.5).unwrap().set_at(0.5, "u", -1.0).unwrap();
        let run = |system: &mut System| {
            system.set_algorithm(ALGORITHMS[seed as usize % 5]);
            system.set_stop(1.0).unwrap().set_step(0.1).unwrap().run().unwrap()
        };
        let (expected, results) = (run(&mut flat(top.1)), run(&mut nested));
        let agrees = |results: &Recording| {
            for (block, _) in &top.1.blocks {
                let name = format!("{}.y", &block[1..]);
                let values = results.values(&name.replace('-', ".")).unwrap();
                assert_eq!(values, expected.values(&name).unwrap(), "seed {seed}: {name}");
            }
            let output = expected.values(&format!("{}.y", &top.1.output[1..])).unwrap();
            assert_eq!(results.values("y").unwrap(), output, "seed {seed}");
        };
        agrees(&results);
        let text = nested.to_toml();
        let copy = System::from_toml(&text).unwrap();
        assert_eq!(copy.to_toml(), text);
        agrees(&copy.run().unwrap());
        if seed == 0 {
            sandbox.write("copy.toml", &text);
            sandbox.ok(&["export", "copy.toml", "-o", "copy.ssp"]);
            let packed = System::open(sandbox.path("copy.ssp")).unwrap();
            assert_eq!(packed.to_toml().replace("start = 0.0\n", ""), text);
            agrees(&packed.run().unwrap());
        }
    }
}
