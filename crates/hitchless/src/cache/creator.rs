//! Makes one pipeline: from its binary if that works, and plainly if not.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::open_libraries::OpenLibraries;
use super::trial::{Trial, Verdict};
use crate::backend::{Backend, BackendError, Created, Creation, Rejection};
use crate::lock::Mutex;
use crate::store::binaries::{Change, Contents, LibraryId};
use crate::store::{DriverStore, Store};
use crate::{Binaries, Cause, Description, Key, limits};

/// The form in which new binaries are kept.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Blobs,
    Library,
    None,
}

/// Why a binary gave no pipeline.
#[derive(Clone)]
pub(super) enum LoadFailure {
    Rejected(Rejection),
    /// Through no fault of the binary: it was just replaced, or memory ran out.
    Unavailable,
    /// A plain compile would fail in the same way.
    Fatal(Cause),
}

/// All that came of one creation, apart from the pipeline.
#[derive(Default)]
pub(super) struct Report {
    pub loaded: bool,
    pub rejection: Option<Rejection>,
    pub verdict: Option<Verdict>,
    /// To be saved.
    pub changes: Vec<Change>,
    /// Whether the pipeline should go into the next library.
    pub pack: bool,
    /// Whether it came out of a library.
    pub unpacked: bool,
}

pub(super) struct Creator<B: Backend> {
    libraries: OpenLibraries<B, LoadFailure>,
    pub backend: B,
    policy: Binaries,
    form: Form,
    trial: Mutex<Trial>,
    /// Held around every call, for a backend that is not thread-safe. This kind is passed on in turn,
    /// so a waiting frame is not overtaken by a worker's next job.
    serial: Option<parking_lot::Mutex<()>>,
}

impl<B: Backend> Creator<B> {
    pub fn new(backend: B, store: &Store, policy: Binaries, serial: bool) -> Self {
        let form = match policy {
            Binaries::Auto | Binaries::Blobs if backend.supports_blobs() => Form::Blobs,
            Binaries::Auto | Binaries::Library if backend.libraries().is_some() => Form::Library,
            _ => Form::None,
        };
        let trial = match (policy, store.driver()) {
            (Binaries::Auto, Some(driver)) => {
                Trial::resume(driver.setting(Trial::SETTING).as_deref())
            }
            _ => Trial::Settled { use_binaries: true },
        };
        Self {
            libraries: OpenLibraries::new(),
            backend,
            policy,
            form,
            trial: Mutex::new(trial),
            serial: serial.then(Default::default),
        }
    }

    pub fn uses_binaries(&self) -> bool {
        self.form != Form::None
    }

    pub fn create(
        &self,
        store: &Store,
        description: &Description<B::State>,
        label: &str,
        worth_keeping: bool,
        report: &mut Report,
    ) -> Result<B::Pipeline, Cause> {
        let key = description.key();
        let plain = Creation::new(description, label);
        let Some(driver) = store.driver() else {
            return self.compile(plain).map(|created| created.pipeline);
        };
        let _in_flight = driver.in_flight(key);
        let binary = self
            .uses_binaries()
            .then(|| driver.binary(key))
            .flatten()
            .filter(|binary| self.accepts(&binary.contents));
        let (loads, stores) = {
            let trial = self.trial.lock();
            (
                trial.loads(),
                trial.stores() && worth_keeping && store.is_writable(),
            )
        };
        let keeping = Creation {
            wants_blob: stores && self.form == Form::Blobs,
            ..plain
        };
        let start = Instant::now();
        let Some(binary) = binary else {
            let created = self.compile(keeping)?;
            report.changes.extend(driver.acquit(key));
            return Ok(self.keep(key, created, stores, report));
        };
        if !loads {
            let created = self.compile(plain)?;
            report.verdict = self.observe(false, start.elapsed());
            return Ok(created.pipeline);
        }
        report.unpacked = matches!(binary.contents, Contents::InLibrary(_));
        let (created, rejection) = match self.load(driver, &binary.contents, keeping) {
            Ok(created) if created.loaded => {
                report.loaded = true;
                report.verdict = self.observe(true, start.elapsed());
                (report.changes).extend(binary.doubted.then_some(Change::Doubt(key, false)));
                return Ok(created.pipeline);
            }
            Ok(created) => (created, Some(Rejection::Ignored)),
            Err(LoadFailure::Rejected(cause)) => (self.compile(keeping)?, Some(cause)),
            Err(LoadFailure::Unavailable) => (self.compile(keeping)?, None),
            Err(LoadFailure::Fatal(cause)) => return Err(cause),
        };
        report.rejection = rejection;
        // A capture tool reports a version mismatch for every binary, and is gone by the next run.
        if rejection == Some(Rejection::DriverMismatch) && !binary.doubted {
            report.changes.push(Change::Doubt(key, true));
            return Ok(created.pipeline);
        }
        report.changes.push(Change::Forget(key));
        Ok(self.keep(key, created, stores, report))
    }

    /// `took` is read before the lock, so that waiting for it does not count against the driver.
    fn observe(&self, loaded: bool, took: Duration) -> Option<Verdict> {
        self.trial.lock().observe(loaded, took)
    }

    /// A binary in another form than the one asked for counts as absent, and so gets replaced.
    fn accepts(&self, contents: &Contents) -> bool {
        match contents {
            Contents::InLibrary(_) => {
                self.policy != Binaries::Blobs && self.backend.libraries().is_some()
            }
            Contents::Blob(_) | Contents::Damaged => self.form == Form::Blobs,
        }
    }

    fn keep(
        &self,
        key: Key,
        created: Created<B::Pipeline>,
        stores: bool,
        report: &mut Report,
    ) -> B::Pipeline {
        report.pack = stores && self.form == Form::Library;
        let blob = (created.blob).filter(|blob| stores && self.form == Form::Blobs && fits(blob));
        (report.changes).extend(blob.map(|blob| Change::Blob(key, blob)));
        created.pipeline
    }

    fn compile(&self, creation: Creation<'_, B::State>) -> Result<Created<B::Pipeline>, Cause> {
        self.call(|| self.backend.create(creation))?
            .map_err(Cause::of)
    }

    fn load(
        &self,
        driver: &DriverStore,
        contents: &Contents,
        creation: Creation<'_, B::State>,
    ) -> Result<Created<B::Pipeline>, LoadFailure> {
        match contents {
            Contents::Damaged => Err(LoadFailure::Rejected(Rejection::Damaged)),
            Contents::Blob(blob) => {
                let blob = Some(blob.as_slice());
                self.call_with_binary(|| self.backend.create(Creation { blob, ..creation }))
            }
            Contents::InLibrary(id) => {
                (self.unpack(driver, *id, creation.description, creation.label))
                    .map(Created::loaded)
            }
        }
    }

    pub fn unpack(
        &self,
        driver: &DriverStore,
        id: LibraryId,
        description: &Description<B::State>,
        label: &str,
    ) -> Result<B::Pipeline, LoadFailure> {
        let libraries = self.backend.libraries().ok_or(LoadFailure::Unavailable)?;
        let library = self.libraries.get(id, || match driver.library(id) {
            Some(Contents::Blob(bytes)) => {
                let size = bytes.len();
                let library = self.call_with_binary(|| libraries.open(bytes))?;
                Ok((Arc::from(library), size))
            }
            Some(_) => Err(LoadFailure::Rejected(Rejection::Damaged)),
            None => Err(LoadFailure::Unavailable),
        })?;
        self.call_with_binary(|| library.load(description, label))
    }

    /// One library of these pipelines, unless the driver fails to make it.
    pub fn pack(&self, pipelines: &[(Key, &B::Pipeline)]) -> Option<Change> {
        let libraries = self.backend.libraries()?;
        let bytes = (self.call(|| libraries.pack(pipelines)))
            .and_then(|packed| packed.map_err(Cause::of))
            .inspect_err(|cause| tracing::warn!(%cause, "a pipeline library was not saved"))
            .ok()
            .filter(|bytes| fits(bytes))?;
        let keys = pipelines.iter().map(|&(key, _)| key).collect();
        Some(Change::Library(keys, bytes))
    }

    fn call<T>(&self, call: impl FnOnce() -> T) -> Result<T, Cause> {
        self.serially(|| catch_unwind(AssertUnwindSafe(call)))
            .map_err(|panic| Cause::panicked(&*panic))
    }

    pub fn serially<T>(&self, call: impl FnOnce() -> T) -> T {
        let _turn = self.serial.as_ref().map(parking_lot::Mutex::lock);
        call()
    }

    fn call_with_binary<T>(
        &self,
        call: impl FnOnce() -> Result<T, BackendError>,
    ) -> Result<T, LoadFailure> {
        match self.call(call) {
            Ok(Ok(value)) => Ok(value),
            Ok(Err(BackendError::Rejected(cause))) => Err(LoadFailure::Rejected(cause)),
            Ok(Err(BackendError::DeviceRemoved(reason))) => {
                Err(LoadFailure::Fatal(Cause::DeviceRemoved(reason)))
            }
            Ok(Err(BackendError::OutOfMemory)) => Err(LoadFailure::Unavailable),
            Ok(Err(BackendError::Failed(_))) | Err(_) => {
                Err(LoadFailure::Rejected(Rejection::Other))
            }
        }
    }
}

fn fits(binary: &[u8]) -> bool {
    (1..=limits::BINARY_BYTES).contains(&binary.len())
}
