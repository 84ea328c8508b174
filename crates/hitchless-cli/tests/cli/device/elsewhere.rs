//! Recordings from machines whose devices cannot be opened here.

use std::marker::PhantomData;
use std::ops::Range;

use hitchless::backend::{Backend, BackendError, Created, Creation, DeviceRecord, Driver, State};
use hitchless::tools::Archive;
use hitchless::{Cache, CacheBuilder};

use crate::program::Folder;

struct Elsewhere<S>(DeviceRecord, PhantomData<fn(S)>);

impl<S: State> Backend for Elsewhere<S> {
    type State = S;
    type Pipeline = ();

    fn driver(&self) -> Driver {
        Driver::new("another GPU", b"")
    }

    fn device_record(&self) -> DeviceRecord {
        self.0.clone()
    }

    fn supports_blobs(&self) -> bool {
        false
    }

    fn create(&self, _: Creation<'_, S>) -> Result<Created<()>, BackendError> {
        Ok(Created::compiled((), None))
    }
}

/// Requests some of the pipelines that were built into `cache`.
fn play<S: State>(folder: &Folder, game: CacheBuilder<Elsewhere<S>>, pipelines: Range<usize>) {
    let built = Archive::open(folder.path("cache")).unwrap();
    let cache = game.open().unwrap();
    for recipe in &built.recipes().unwrap()[pipelines] {
        cache
            .request(built.description(recipe).unwrap())
            .wait()
            .unwrap();
    }
}

/// One run of a game with this device.
pub fn record_device<S: State>(folder: &Folder, directory: &str, device: DeviceRecord) {
    let game = Cache::builder(Elsewhere::<S>(device, PhantomData));
    play(folder, game.directory(folder.path(directory)), 0..1);
}

/// One run of this build of a game, in the directory `player`.
pub fn play_build<S: State>(folder: &Folder, id: &str, pipelines: Range<usize>) {
    let game = Cache::builder(Elsewhere::<S>(DeviceRecord::new(), PhantomData));
    play(
        folder,
        game.directory(folder.path("player")).build_id(id),
        pipelines,
    );
}
