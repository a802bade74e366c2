//! A sweep's folder: what the sweep is, its cases, and the table of results.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::{Index, Outcome};
use crate::design::space::Cases;
use crate::error::require;
use crate::system::Source;
use crate::system::handover::checksum;
use crate::{Algorithm, Error, Result, System};

const FORMAT: u64 = 1;
const MANIFEST: &str = "sweep.json";
const CASES: &str = "cases.partial";
const CURVES: &str = "curves";
const JOURNALS: &str = "journal";
const LOCK: &str = "lock";
const TASKS_LOCK: &str = "tasks.lock";

pub struct Folder {
    pub path: PathBuf,
    pub names: Vec<String>,
    pub metrics: Vec<String>,
    pub count: usize,
    keeps_curves: bool,
    _lock: Option<File>,
}

impl Folder {
    /// Starts a sweep in an empty folder, or takes up the same sweep where it stopped.
    pub fn claim(
        path: &Path,
        system: &System,
        (names, cases): (Vec<String>, Cases),
        metrics: &[String],
        keeps_curves: bool,
    ) -> Result<Self> {
        let (manifest, journals) = (path.join(MANIFEST), path.join(JOURNALS));
        let failure = |cause| Error::file("write", path, cause);
        let is_empty = fs::read_dir(path).map_or(true, |mut entries| entries.next().is_none());
        require!(
            is_empty || journals.is_dir() || !path.join("results.csv").exists(),
            "{} holds a results.csv that is not from a sweep",
            path.display()
        );
        fs::create_dir_all(&journals).map_err(failure)?;
        let lock = File::create(journals.join(LOCK)).map_err(failure)?;
        // Some shared file systems have no locks.
        let is_held = |file: &File| matches!(file.try_lock(), Err(TryLockError::WouldBlock));
        let is_busy =
            is_held(&lock) || is_held(&File::create(journals.join(TASKS_LOCK)).map_err(failure)?);
        require!(!is_busy, "a sweep is still running in {}", path.display());

        let draft = journals.join(CASES);
        let (count, checksum) = write_cases(&draft, cases).map_err(failure)?;
        let mut wanted = json!({
            "format": FORMAT,
            "version": env!("CARGO_PKG_VERSION"),
            "system": fingerprint(system)?,
            "algorithm": system.experiment.algorithm.to_string(),
            "variables": names,
            "metrics": metrics,
            "count": count,
            "cases": checksum,
        });
        if keeps_curves {
            wanted[CURVES] = true.into();
        }
        let mut known = manifest.exists().then(|| read_manifest(path)).transpose()?;
        if let Some(known) = known.as_mut().filter(|known| known["algorithm"].is_null()) {
            adopt_earlier_default(path, system, known, &mut wanted)?;
        }
        let differs = |(key, value): &(&String, &Value)| {
            known.as_ref().is_some_and(|known| known[key.as_str()] != **value)
        };
        if let Some((key, _)) = wanted.as_object().into_iter().flatten().find(differs) {
            let _ = fs::remove_file(draft);
            let message =
                format!("{} is from another sweep: they differ in `{key}`", path.display());
            return Err(Error::input(message).help("choose another folder, or remove this one"));
        }
        // A sweep that has begun to keep curves goes on with that.
        let keeps_curves = keeps_curves || known.is_some_and(|known| known[CURVES] == true);
        if keeps_curves {
            wanted[CURVES] = true.into();
            fs::create_dir_all(path.join(CURVES)).map_err(failure)?;
        }
        fs::rename(&draft, journals.join("cases")).map_err(failure)?;
        fs::write(&draft, format!("{wanted:#}\n")).map_err(failure)?;
        fs::rename(&draft, manifest).map_err(failure)?;
        Ok(Self {
            path: path.to_owned(),
            names,
            metrics: metrics.to_vec(),
            count,
            keeps_curves,
            _lock: Some(lock),
        })
    }

    pub fn has_sweep(path: &Path) -> bool {
        path.join(MANIFEST).exists()
    }

    /// For a Slurm task.
    pub fn join(path: &Path) -> Result<Self> {
        let manifest = read_manifest(path)?;
        let fields = json!([manifest["variables"], manifest["metrics"], manifest["count"]]);
        let (names, metrics, count) = serde_json::from_value(fields)
            .map_err(|cause| Error::file("read", &path.join(MANIFEST), cause))?;
        Ok(Self {
            path: path.to_owned(),
            names,
            metrics,
            count,
            keeps_curves: manifest[CURVES] == true,
            _lock: None,
        })
    }

    /// Keeps the folder from being claimed while a task outlives the command that submitted it.
    pub fn held_by_task(self) -> Self {
        let lock = File::open(self.journals().join(TASKS_LOCK)).ok();
        Self { _lock: lock.filter(|file| file.try_lock_shared().is_ok()), ..self }
    }

    pub(super) fn journals(&self) -> PathBuf {
        self.path.join(JOURNALS)
    }

    pub fn results(&self) -> PathBuf {
        self.path.join("results.csv")
    }

    /// The folder for the cases' recorded variables, if those are kept.
    pub fn curves(&self) -> Option<PathBuf> {
        self.keeps_curves.then(|| self.path.join(CURVES))
    }

    /// The file of one case there, counted from 1.
    pub fn curves_of(&self, case: usize) -> Option<PathBuf> {
        self.curves().map(|folder| super::job::curves_file(&folder, case))
    }

    pub(super) fn cases(&self) -> Result<impl Iterator<Item = Result<Vec<String>>> + use<>> {
        let path = self.journals().join("cases");
        let file = File::open(&path).map_err(|cause| Error::file("read", &path, cause))?;
        let rows = serde_json::Deserializer::from_reader(io::BufReader::new(file)).into_iter();
        Ok(rows.map(move |row| row.map_err(|cause| Error::file("read", &path, cause))))
    }

    /// Writes the table, which appears only when whole, and shows `observe` each row.
    pub fn merge(&self, mut observe: impl FnMut(usize, &[String], &Outcome)) -> Result {
        let index = Index::read(self)?;
        if let missing @ 1.. = index.missing() {
            return Err(Error::simulation(format!(
                "{missing} of {} cases have not run",
                self.count
            ))
            .help(format!("the same command resumes; logs are in {}", self.journals().display())));
        }
        let draft = self.journals().join("results.partial");
        let failure = |cause: csv::Error| Error::file("write", &draft, cause);
        let mut table = csv::Writer::from_path(&draft).map_err(failure)?;
        let headings = self.names.iter().chain(&self.metrics).map(String::as_str);
        let headings = ["case"].into_iter().chain(headings).chain(["status", "message"]);
        table.write_record(headings).map_err(failure)?;
        for ((values, outcome), case) in self.cases()?.zip(index.outcomes()).zip(1..) {
            let (values, outcome, number) = (values?, outcome?, usize::to_string(&case));
            let metric = |index| outcome.metrics.get(index).map_or("", String::as_str);
            let cells = [&number].into_iter().chain(&values).map(String::as_str);
            let cells = cells.chain((0..self.metrics.len()).map(metric));
            table
                .write_record(cells.chain([&*outcome.status, &*outcome.message]))
                .map_err(failure)?;
            observe(case, &values, &outcome);
        }
        table.flush().map_err(|cause| failure(cause.into()))?;
        drop(table);
        fs::rename(&draft, self.results())
            .map_err(|cause| Error::file("write", &self.results(), cause))
    }
}

/// Returns their number and their checksum.
fn write_cases(path: &Path, cases: Cases) -> io::Result<(usize, u32)> {
    use io::Write;
    let mut file = io::BufWriter::new(File::create(path)?);
    let (mut count, mut checksum) = (0, crc32fast::Hasher::new());
    for values in cases {
        let line = format!("{}\n", json!(values));
        file.write_all(line.as_bytes())?;
        checksum.update(line.as_bytes());
        count += 1;
    }
    file.flush().map(|()| (count, checksum.finalize()))
}

fn read_manifest(folder: &Path) -> Result<Value> {
    let path = folder.join(MANIFEST);
    let manifest: Value = serde_json::from_str(&crate::text::read(&path)?)
        .map_err(|cause| Error::file("read", &path, cause))?;
    let format = &manifest["format"];
    require!(*format == FORMAT, "{} has format {format}, not {FORMAT}", path.display());
    Ok(manifest)
}

/// A manifest without `algorithm` is from when a system that named none ran by Gauss-Seidel. Its
/// results must not be mixed with those of `auto`.
fn adopt_earlier_default(
    path: &Path,
    system: &System,
    known: &mut Value,
    wanted: &mut Value,
) -> Result {
    let mut unnamed = system.clone();
    let had_default = known["system"] == fingerprint(unnamed.set_algorithm(Algorithm::default()))?;
    match system.experiment.algorithm {
        Algorithm::GaussSeidel if had_default => known["system"] = wanted["system"].clone(),
        Algorithm::Auto if had_default => {
            let problem =
                Error::input(format!("the cases in {} ran by `gauss-seidel`", path.display()));
            let count = wanted["count"].as_u64().unwrap_or(0) as usize;
            let (names, metrics) = Default::default();
            let earlier = Folder {
                path: path.to_owned(),
                names,
                metrics,
                count,
                keeps_curves: false,
                _lock: None,
            };
            if Index::read(&earlier)?.missing() > 0 {
                return Err(
                    problem.help("go on with `--algorithm gauss-seidel`, or choose another folder")
                );
            }
            problem.help("choose another folder to run them by `auto`").warn();
            wanted["algorithm"] = Value::Null;
        }
        _ => {}
    }
    known["algorithm"] = wanted["algorithm"].clone();
    Ok(())
}

/// The system's text, and a checksum of each file that it refers to.
fn fingerprint(system: &System) -> Result<Value> {
    let mut files = indexmap::IndexSet::new();
    for component in system.components.values() {
        files.extend(component.fmu.source_file());
    }
    let mut in_memory = crc32fast::Hasher::new();
    for (_, source) in system.sources() {
        let Source::Column { selection, .. } = source else { continue };
        let table = &selection.table;
        if table.is_in_memory {
            let numbers = table.times.iter().chain(&*selection.column().values);
            numbers.for_each(|number| in_memory.update(&number.to_le_bytes()));
        } else {
            files.insert(table.path.as_path());
        }
    }
    let mut checksums: Vec<u32> = files.into_iter().map(checksum).collect::<Result<_>>()?;
    checksums.extend(Some(in_memory.finalize()).filter(|&sum| sum != 0));
    Ok(json!({"text": system.to_toml(), "files": checksums}))
}
