//! A study's `findings.json`.

use serde_json::Value;

use super::{Sandbox, assert_close, assert_mentions};

pub struct Findings(Vec<Value>, Sandbox);

impl Findings {
    /// Runs the study, and checks that its report shows every finding.
    pub fn of(study: &str) -> Self {
        let sandbox = Sandbox::new();
        let outcome = sandbox.run(&["study", study, "-o", "out"]);
        assert_eq!((outcome.status, outcome.stderr.as_str()), (0, ""));
        let findings: Vec<Value> =
            serde_json::from_str(&sandbox.read("out/findings.json")).unwrap();
        assert_mentions(
            sandbox.read("out/report.html"),
            &Vec::from_iter(findings.iter().map(|found| found["id"].as_str().unwrap())),
        );
        Self(findings, sandbox)
    }

    /// Another file that the study wrote.
    pub fn attachment(&self, name: &str) -> String {
        self.1.read(&format!("out/{name}"))
    }

    fn find(&self, id: &str) -> &Value {
        self.0.iter().find(|finding| finding["id"] == id).expect(id)
    }

    pub fn computed(&self, id: &str) -> f64 {
        self.find(id)["computed"].as_f64().unwrap()
    }

    pub fn basis(&self, id: &str) -> &str {
        self.find(id)["basis"].as_str().unwrap()
    }

    #[track_caller]
    pub fn assert_near(&self, id: &str, target: f64, tolerance: f64, basis: &str) {
        assert_close(self.computed(id), target, tolerance);
        assert_eq!(self.find(id)["basis"], basis, "{id}");
    }
}
