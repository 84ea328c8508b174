//! State Object Databases: our own, another tool's, and bad ones.

mod foreign;
mod refusals;
mod round_trips;

use std::path::{Path, PathBuf};

use hitchless_d3d12::sodb::{self, Application, Exported};
use hitchless_d3d12::{Description, Format, PipelineState};
use rusqlite::Connection;
use tempfile::TempDir;

use crate::fixtures::{self, shader};

type Labelled = Vec<(String, Description)>;

/// A graphics, a compute and a mesh pipeline.
fn pipelines() -> Labelled {
    let mesh = PipelineState::mesh(&shader!("material.mesh.dxil"))
        .pixel(&shader!("material.pixel.dxil"))
        .color_target(Format::R16G16B16A16_FLOAT);
    let states = [
        ("draw", fixtures::draw()),
        ("blur", fixtures::compute()),
        ("grass", mesh),
    ];
    (states.map(|(label, state)| (label.into(), state.build().unwrap()))).into()
}

/// The place of a database, in a folder of its own.
struct File {
    folder: TempDir,
    path: PathBuf,
}

impl File {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("100% é #1.sodb");
        Self { folder, path }
    }

    fn exported() -> Self {
        let file = Self::new();
        file.export(&pipelines());
        file
    }

    fn export(&self, pipelines: &Labelled) -> Exported {
        let items = pipelines.iter().cloned().map(Ok::<_, sodb::Error>);
        sodb::export(self, &Application::new("game.exe", "Game"), items).unwrap()
    }

    fn connect(&self) -> Connection {
        let connection = Connection::open(self).unwrap();
        let settings = "PRAGMA foreign_keys = OFF; PRAGMA synchronous = OFF";
        connection.execute_batch(settings).unwrap();
        connection
    }

    fn edit(self, sql: &str) -> Self {
        self.connect().execute_batch(sql).unwrap();
        self
    }

    /// The one value of each row.
    fn query(&self, sql: &str) -> Vec<String> {
        let connection = self.connect();
        let mut statement = connection.prepare(sql).unwrap();
        let rows = statement.query_map([], |row| row.get(0)).unwrap();
        rows.map(Result::unwrap).collect()
    }

    fn bytes(&self) -> Vec<u8> {
        std::fs::read(self).unwrap()
    }

    fn is_alone(&self) -> bool {
        self.folder.path().read_dir().unwrap().count() == 1
    }
}

impl AsRef<Path> for File {
    fn as_ref(&self) -> &Path {
        &self.path
    }
}
