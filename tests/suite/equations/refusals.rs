//! What is not read is refused by name and line.

use fastrand::Rng;

use super::model;
use crate::support::{Sandbox, assert_mentions};

#[test]
fn each_mistake_is_named_at_its_line() {
    let export = "export an FMU from a Modelica tool";
    for (body, line, fragments) in [
        ("extends Base;", 2, &["inheritance", export][..]),
        ("Real x;\nequation\nconnect(a, b);", 4, &["connectors", export]),
        ("Modelica.Blocks.Continuous.PID pid(k = 2);", 2, &["components", export]),
        ("\nReal x[3];", 3, &["arrays", export]),
        ("Real x;\nalgorithm\nx := 1;", 3, &["algorithms", export]),
        (
            "Real x, y, u, v, f;\nequation der(x) = u; der(y) = v; der(u) = f*x; der(v) = f*y - 9;\nx^2 + y^2 = 1;",
            4,
            &["higher index", "`x`, `y`", export],
        ),
        ("Real x;\nReal q;\nequation der(x) = 1;", 3, &["no equation is left for `q`"]),
        ("Real x;\nequation x = 1;\n2*x = 3;", 4, &["one too many", "`x = 1`"]),
        (
            "Real x(fixed = true);\ninitial equation der(x) = 0;\nequation der(x) = 1 - x;",
            2,
            &["one condition too many", "`der(x) = 0`"],
        ),
        (
            "Real level;\nequation der(level) = levle;",
            3,
            &["`levle` is not declared", "did you mean `level`"],
        ),
        ("Real x = 2^3^2;", 2, &["`a^(b^c)`"]),
        ("Real x = 2*-3;", 2, &["brackets"]),
        ("Real x = 2**3;", 2, &["write `^`"]),
        ("Real x = time > 1;", 2, &["expected a Real, but this is a Boolean"]),
        ("Boolean b = time == 1;", 2, &["two Reals are equal"]),
        ("Boolean b = noEvent(time > 1);", 2, &["only at events"]),
        ("Real x = 1\nReal y;", 2, &["expected `;`"]),
        ("input Real u;\nReal y = der(u);", 3, &["is an input"]),
        ("parameter Real k;", 2, &["`k` has no value"]),
        ("parameter Real a = b, b = a;", 2, &["depends on itself"]),
        ("constant Real a = a + 1;", 2, &["defined by itself"]),
        ("Real x(stat = 1);", 2, &["no attribute `stat`"]),
        ("SI.Mass m = 1;", 2, &["import Modelica.Units.SI"]),
        ("Real x;\nequation\nif time > 1 then x = 1; end if;", 4, &["as many equations"]),
        ("Integer n;\nequation when time > 1 then\nn = n + 1; end when;", 4, &["`pre(v)`"]),
        ("Real x = delay(time, 1);", 2, &["DeadTime"]),
    ] {
        let error = model(body).expect_err(body);
        assert_mentions(&error, fragments);
        assert_mentions(&error, &[&format!("equations of m:{line}:")]);
    }
}

#[test]
fn size_and_depth_have_limits() {
    let many = |count, each: &dyn Fn(usize) -> String| String::from_iter((0..count).map(each));
    let ring = many(201, &|n| format!("Real x{n} = x{} + x{n}^3;", (n + 1) % 201));
    for (body, limit) in [
        (format!("Real x = {}1{};", "(".repeat(9999), ")".repeat(9999)), "64 deep"),
        (format!("Real x; equation {}", "if true then ".repeat(9999)), "64 deep"),
        (many(999, &|n| format!("constant Real c{n} = c{};", n + 1)), "too deeply"),
        (many(10_001, &|n| format!("input Real u{n};")), "10000 variables"),
        (ring, "the limit is 200"),
    ] {
        assert_mentions(model(&body).unwrap_err(), &[limit]);
    }
    let deepest = format!("output Real x = {}time{};", "sin(-".repeat(60), ")".repeat(60));
    let longest = format!("output Real x; equation x = x/2{};", " + time".repeat(20_000));
    model(&deepest).unwrap().run().unwrap();
    assert_eq!(
        model(&longest).unwrap().set_step(1.0).unwrap().run().unwrap().last("m.x").unwrap(),
        40_000.0
    );
}

#[test]
fn damaged_models_are_refused_or_run() {
    let (sandbox, mut random, mut opened) = (Sandbox::new(), Rng::with_seed(2), 0);
    let models = [
        include_str!("../../fixtures/models/ball.mo"),
        include_str!("../../fixtures/models/tanks.mo"),
    ];
    for _ in 0..400 {
        let mut words = Vec::from_iter(
            random.choice(models).unwrap().split_inclusive([' ', '(', ')', ';', '*']),
        );
        let [one, other] = [(); 2].map(|()| random.usize(..words.len()));
        words[one] = if random.bool() { words[other] } else { "" };
        if let Ok(mut system) = fmuloop::System::open(sandbox.write("m.mo", words.concat())) {
            opened += 1;
            let error = system
                .set_stop(1e-6)
                .unwrap()
                .set_step(1e-6)
                .unwrap()
                .run()
                .err()
                .map(|error| error.to_string());
            assert!(!error.unwrap_or_default().contains("panicked"), "{}", words.concat());
        }
    }
    assert!(opened > 20, "{opened}");
}
