//! `hitchless adapters`: each backend's adapters, their drivers and what they can cache.

use anyhow::Result;
use clap::ValueEnum;
use serde::Serialize;

use crate::device::{Adapter, Api, Device, DeviceOptions, Kind, Selection, on_device};
use crate::output::Align::{Left, Right};
use crate::output::{self, Outcome, Text};

/// List each backend's adapters, with their drivers and what they can cache
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hitchless adapters
  hitchless adapters --backend vulkan --adapter amd-offline:polaris10 --json")]
pub struct Arguments {
    /// Only this graphics API
    #[arg(long, ignore_case = true)]
    backend: Option<Api>,

    /// Only the adapters that this name, index or `amd-offline[:FAMILY]` selects
    #[arg(long)]
    adapter: Option<String>,
}

#[derive(Default, Serialize)]
pub struct Listing {
    adapters: Vec<Adapter>,
    unavailable: Vec<Unavailable>,
}

#[derive(Serialize)]
struct Unavailable {
    backend: Api,
    error: String,
}

pub fn run(Arguments { backend, adapter }: Arguments) -> Result<Listing> {
    let apis = backend
        .as_ref()
        .map_or(Api::value_variants(), std::slice::from_ref);
    for &api in apis {
        let options = DeviceOptions {
            backend: Some(api),
            adapter: adapter.clone(),
            agility_sdk: None,
        };
        // SAFETY: no thread has been started yet.
        unsafe { options.select() }?;
    }
    let mut listing = Listing::default();
    for &backend in apis {
        if let Err(error) = on_device!(
            backend,
            list(backend, adapter.as_deref(), &mut listing.adapters)
        ) {
            let error = output::causes(&error);
            listing.unavailable.push(Unavailable { backend, error });
        }
    }
    Ok(listing)
}

/// An adapter that does not open is an error, once the others are listed.
fn list<D: Device>(api: Api, only: Option<&str>, adapters: &mut Vec<Adapter>) -> Result<()> {
    let open = |adapter: &str| {
        D::open(&Selection {
            api,
            adapter: Some(adapter.to_owned()),
            agility_sdk: None,
        })
    };
    let only = only.map(|choice| open(choice)?.describe(0)).transpose()?;
    let mut result = Ok(());
    for index in 0..D::count()? {
        match open(&index.to_string()).and_then(|device| device.describe(index)) {
            Ok(other)
                if only
                    .as_ref()
                    .is_some_and(|only| only.identity != other.identity) => {}
            Ok(adapter) => adapters.push(adapter),
            Err(error) => result = Err(error.context(format!("adapter {index} does not open"))),
        }
    }
    result
}

impl Outcome for Listing {
    fn describe(&self, text: &mut Text) {
        let columns = [
            ("backend", Left),
            ("index", Right),
            ("adapter", Left),
            ("kind", Left),
            ("PCI id", Left),
            ("driver", Left),
            ("binaries", Left),
        ];
        if !self.adapters.is_empty() {
            text.table(columns, self.adapters.iter().map(row));
        }
        for Unavailable { backend, error } in &self.unavailable {
            text.line(format_args!("{backend}: {error}"));
        }
    }

    fn succeeded(&self) -> bool {
        !self.adapters.is_empty()
    }
}

fn row(adapter: &Adapter) -> [String; 7] {
    let kind = match adapter.kind {
        Kind::Hardware => "hardware",
        Kind::Software => "software",
        Kind::Translated => "translated",
        Kind::CompileOnly => "compiles only",
    };
    let binaries = match (adapter.blobs, adapter.libraries) {
        (true, true) => "blobs, libraries",
        (true, false) => "blobs",
        (false, true) => "libraries",
        (false, false) => "none",
    };
    [
        adapter.backend.to_string(),
        adapter.index.to_string(),
        adapter.name.clone(),
        kind.into(),
        format!("{:04x}:{:04x}", adapter.vendor_id, adapter.device_id),
        adapter.driver_version.clone(),
        binaries.into(),
    ]
}
