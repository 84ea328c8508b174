//! The supervisor against workers that really abort and really hang.
//!
//! Each test starts this test program again as its workers, running only that same test, which
//! then serves a simulated backend with the test's fault.

use std::path::{Path, PathBuf};
use std::process::{self, Command, Stdio};
use std::time::Duration;
use std::{env, fs, thread};

use anyhow::Result;
use hitchless::backend::BackendError;
use hitchless::tools::Archive;
use hitchless_simulated::{Call, Simulated, material};
use tempfile::TempDir;

use super::protocol::{Job, Report, Settings};
use super::supervisor::Supervisor;
use super::{Summary, Work, worker};
use crate::child;

/// Set in a worker, to the test's folder.
const FOLDER: &str = "HITCHLESS_TEST_FOLDER";
/// While this file is in the folder, the fault is on.
const FAULTY: &str = "faulty";
const PIPELINES: u32 = 40;
const BAD: u32 = 17;
const AMPLE: Duration = Duration::from_secs(600);

struct Rig {
    folder: TempDir,
    /// While the fault is on.
    timeout: Duration,
}

impl Rig {
    /// In a worker, this does not return.
    fn new(fault: fn(&Call<'_>, &Path) -> Result<(), BackendError>) -> Self {
        if let Some(folder) = env::var_os(FOLDER).map(PathBuf::from) {
            let backend = Simulated::default();
            backend.on_create(move |call| match folder.join(FAULTY).exists() {
                true => fault(call, &folder),
                false => Ok(()),
            });
            if let Err(error) = worker::serve("simulated".into(), backend) {
                child::send(&Report::Error(error.to_string()));
            }
            process::exit(0);
        }
        Self {
            folder: TempDir::new().unwrap(),
            timeout: AMPLE,
        }
    }

    fn set_fault(&self, on: bool) {
        let path = self.folder.path().join(FAULTY);
        match on {
            true => fs::write(path, "").unwrap(),
            false => fs::remove_file(path).unwrap(),
        }
    }

    fn run(&self, binaries: &str, work: Work) -> Result<Summary> {
        let timeout = match self.folder.path().join(FAULTY).exists() {
            true => self.timeout,
            false => AMPLE,
        };
        supervise(self.folder.path(), timeout, binaries, work)
    }

    fn build(&self, binaries: &str) -> Summary {
        let job = |number| Job::new(&material(number), &format!("material {number}"));
        let jobs = (0..PIPELINES).map(job).collect();
        self.run(binaries, Work::Listed(jobs)).unwrap()
    }

    fn warm(&self) -> Summary {
        self.run("blobs", Work::Recorded).unwrap()
    }
}

fn this_test_again() -> impl Fn() -> Command + Sync {
    let test = thread::current().name().unwrap().to_owned();
    move || {
        let mut command = Command::new(env::current_exe().unwrap());
        command.args([&test, "--exact", "--nocapture", "--quiet"]);
        command
    }
}

fn supervise(folder: &Path, timeout: Duration, binaries: &str, work: Work) -> Result<Summary> {
    let test = this_test_again();
    let command = || {
        let mut command = test();
        command.env(FOLDER, folder);
        Ok(command)
    };
    let supervisor = Supervisor {
        command: &command,
        settings: Settings {
            directory: Some(folder.join("cache").into()),
            seeds: Vec::new(),
            binaries: binaries.into(),
            retry_quarantined: false,
        },
        timeout,
    };
    supervisor.run(2, work)
}

fn counts(summary: &Summary) -> [u64; 4] {
    assert_eq!(summary.pipelines, u64::from(PIPELINES));
    [
        summary.compiled,
        summary.loaded,
        summary.failed,
        summary.quarantined,
    ]
}

fn abort_on_the_bad_one(call: &Call<'_>, _: &Path) -> Result<(), BackendError> {
    if call.state.material == BAD {
        process::abort();
    }
    Ok(())
}

#[track_caller]
fn assert_costs_one_pipeline(rig: &Rig, cause: &str) {
    rig.build("off");
    rig.set_fault(true);
    let first = rig.warm();
    assert_eq!(counts(&first), [39, 0, 1, 1]);
    // With the fault off, only the quarantine can keep it from compiling.
    rig.set_fault(false);
    let second = rig.warm();
    assert_eq!(counts(&second), [0, 39, 1, 1]);
    for summary in [first, second] {
        let failure = &summary.failures[0];
        assert_eq!(failure.name, "material 17");
        assert!(failure.error.contains(cause), "{}", failure.error);
    }
}

#[test]
fn a_crash_costs_one_pipeline_which_is_named_and_quarantined() {
    assert_costs_one_pipeline(&Rig::new(abort_on_the_bad_one), "crashed");
}

#[test]
fn a_hang_costs_one_pipeline_which_is_named_and_quarantined() {
    let mut rig = Rig::new(|call, _| {
        if call.state.material == BAD {
            loop {
                thread::park();
            }
        }
        Ok(())
    });
    rig.timeout = Duration::from_secs(4);
    assert_costs_one_pipeline(&rig, "hung for 4s");
}

#[test]
fn a_crash_in_a_build_loses_no_other_recipe_or_binary() {
    let rig = Rig::new(abort_on_the_bad_one);
    rig.set_fault(true);
    assert_eq!(counts(&rig.build("blobs")), [39, 0, 1, 1]);
    let warmed = rig.warm();
    assert_eq!((warmed.compiled, warmed.loaded), (0, 39));
}

#[test]
fn a_binary_that_crashes_the_driver_is_replaced() {
    let rig = Rig::new(|call, folder| match call.from_binary {
        true => abort_on_the_bad_one(call, folder),
        false => Ok(()),
    });
    rig.build("blobs");
    rig.set_fault(true);
    assert_eq!(counts(&rig.warm()), [1, 39, 0, 0]);
}

#[test]
fn a_worker_that_dies_once_condemns_nothing() {
    let rig = Rig::new(|call, folder| {
        if call.state.material == BAD {
            fs::remove_file(folder.join(FAULTY)).unwrap();
        }
        abort_on_the_bad_one(call, folder)
    });
    rig.set_fault(true);
    assert_eq!(counts(&rig.build("blobs")), [40, 0, 0, 0]);
    assert_eq!(counts(&rig.warm()), [0, 40, 0, 0]);
}

#[test]
fn an_interrupted_run_resumes() {
    const TO_SUPERVISE: &str = "HITCHLESS_TEST_SUPERVISE";
    let pause = || thread::sleep(Duration::from_millis(20));
    let rig = Rig::new(|call, folder| {
        if call.state.material == BAD {
            while folder.join(FAULTY).exists() {
                thread::sleep(Duration::from_millis(20));
            }
            process::exit(1);
        }
        Ok(())
    });
    if let Some(folder) = env::var_os(TO_SUPERVISE) {
        supervise(folder.as_ref(), rig.timeout, "blobs", Work::Recorded).unwrap();
        panic!("the run was not interrupted");
    }
    rig.build("off");
    rig.set_fault(true);
    let mut supervisor = this_test_again()();
    supervisor.env(TO_SUPERVISE, rig.folder.path());
    let mut supervisor = supervisor.stdout(Stdio::null()).spawn().unwrap();
    let saved = || {
        let summary = Archive::open(rig.folder.path().join("cache")).and_then(|it| it.summary());
        summary.map_or(0, |it| {
            it.drivers.iter().map(|driver| driver.binaries).sum()
        })
    };
    while saved() < 10 {
        assert_eq!(supervisor.try_wait().unwrap(), None);
        pause();
    }
    supervisor.kill().unwrap();
    supervisor.wait().unwrap();
    rig.set_fault(false);

    let [compiled, loaded, failed, _] = counts(&rig.warm());
    assert!(
        compiled >= 1 && loaded >= 10,
        "{compiled} compiled, {loaded} loaded"
    );
    assert_eq!(failed, 0);
}

#[test]
fn a_refused_pipeline_fails_without_quarantine() {
    let rig = Rig::new(|call, _| match call.state.material {
        BAD => Err(BackendError::failed("too many samplers")),
        _ => Ok(()),
    });
    rig.build("off");
    rig.set_fault(true);
    let refused = rig.warm();
    assert_eq!(counts(&refused), [39, 0, 1, 0]);
    assert_eq!(refused.failures[0].error, "too many samplers");
    rig.set_fault(false);
    assert_eq!(counts(&rig.warm()), [1, 39, 0, 0]);
}
