//! A build as one file, which a game loads with no manifest, shader source or compiler.
//!
//! After the magic and the checksum of the rest come the version, the API's name, the parts and the
//! pipelines. Numbers are little-endian `u32`, and a string of bytes follows its length.

use std::collections::HashMap;
use std::path::Path;

use hitchless::{Description, Part, PartKind, Priority};
use xxhash_rust::xxh3::xxh3_128;

use super::{Build, BuiltPipeline};
use crate::{Api, Error, ErrorKind, files};

pub(crate) const MAGIC: &[u8; 16] = b"hitchless bundle";
const VERSION: usize = 1;
const PRIORITIES: [Priority; 4] = [
    Priority::Critical,
    Priority::High,
    Priority::Normal,
    Priority::Low,
];

impl<S: Api> Build<S> {
    /// Writes a bundle, whole or not at all. The same build gives the same bytes, with no paths in
    /// them. If a pipeline failed, its error is returned and nothing is written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        files::write_whole(path, &self.to_bytes()?).map_err(|error| {
            Error::in_file(
                ErrorKind::File,
                path,
                format_args!("cannot write it: {error}"),
            )
        })
    }

    /// Reads a bundle.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let bytes = std::fs::read(path).map_err(|error| {
            Error::in_file(
                ErrorKind::File,
                path,
                format_args!("cannot read it: {error}"),
            )
        })?;
        read(&bytes).map_err(|cause| Error::in_file(ErrorKind::Bundle, path, cause))
    }

    /// The bytes that [`save`](Self::save) writes.
    pub fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        let (mut parts, mut pipelines) = (Writer::default(), Writer::default());
        let mut positions = HashMap::new();
        for pipeline in &self.pipelines {
            let description = pipeline.description().map_err(Error::clone)?;
            pipelines.bytes(pipeline.name.as_bytes());
            pipelines.list(pipeline.tags.iter(), |out, tag| out.bytes(tag.as_bytes()));
            pipelines.number(
                PRIORITIES
                    .iter()
                    .position(|known| *known == pipeline.priority)
                    .unwrap_or(2),
            );
            pipelines.list(pipeline.fallback.iter(), |out, name| {
                out.bytes(name.as_bytes())
            });
            pipelines.list(description.parts().iter(), |out, part| {
                let next = positions.len();
                out.number(*positions.entry(part.key()).or_insert_with(|| {
                    parts.number(usize::from(part.kind() == PartKind::Layout));
                    parts.bytes(part.bytes());
                    next
                }));
            });
            pipelines.bytes(&description.to_bytes());
        }
        let mut body = Writer::default();
        body.number(VERSION);
        body.bytes(S::API.as_bytes());
        for (count, items) in [(positions.len(), parts), (self.pipelines.len(), pipelines)] {
            body.number(count);
            body.0.extend(items.0);
        }
        Ok([MAGIC, &xxh3_128(&body.0).to_le_bytes(), body.0.as_slice()].concat())
    }

    /// Reads a bundle that is in memory, such as one from an archive or `include_bytes!`.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        read(bytes).map_err(|cause| Error::new(ErrorKind::Bundle, cause))
    }
}

/// The graphics API that a bundle was built for.
pub(crate) fn bundle_api(bytes: &[u8]) -> Result<&str, String> {
    checked_body(bytes)?.text()
}

/// What follows the version.
fn checked_body(bytes: &[u8]) -> Result<Reader<'_>, String> {
    let rest = bytes
        .strip_prefix(MAGIC)
        .ok_or("this is not a bundle of pipelines")?;
    let (checksum, body) = rest.split_first_chunk().ok_or(DAMAGED)?;
    if u128::from_le_bytes(*checksum) != xxh3_128(body) {
        return Err(DAMAGED.into());
    }
    let mut input = Reader(body);
    let version = input.number()?;
    if version != VERSION {
        return Err(format!(
            "the bundle has version {version}, and this release reads {VERSION}"
        ));
    }
    Ok(input)
}

fn read<S: Api>(bytes: &[u8]) -> Result<Build<S>, String> {
    let mut input = checked_body(bytes)?;
    let api = input.text()?;
    if api != S::API {
        return Err(format!("the bundle was built for {api}, not {}", S::API));
    }
    let parts = input.list(|input| match input.number()? {
        0 => Ok(Part::shader(input.bytes()?)),
        _ => Ok(Part::layout(input.bytes()?)),
    })?;
    let pipelines = input.list(|input| {
        let name = input.text()?;
        let tags = input.list(|input| input.text().map(String::from))?;
        let priority = *PRIORITIES.get(input.number()?).ok_or(DAMAGED)?;
        let fallback = input.list(Reader::text)?.pop();
        let parts = input.list(|input| Ok(parts.get(input.number()?).ok_or(DAMAGED)?.clone()))?;
        let description = Description::from_bytes(input.bytes()?, &parts);
        Ok(BuiltPipeline {
            name: name.into(),
            tags,
            priority,
            fallback: fallback.map(Into::into),
            description: Ok(description.map_err(|error| format!("pipeline `{name}`: {error}"))?),
        })
    })?;
    let warnings = Vec::new();
    Ok(Build {
        pipelines,
        warnings,
    })
}

const DAMAGED: &str = "the bundle is damaged or cut short";

#[derive(Default)]
struct Writer(Vec<u8>);

impl Writer {
    fn number(&mut self, number: usize) {
        self.0.extend((number as u32).to_le_bytes());
    }

    fn bytes(&mut self, bytes: &[u8]) {
        self.number(bytes.len());
        self.0.extend(bytes);
    }

    fn list<T>(
        &mut self,
        items: impl ExactSizeIterator<Item = T>,
        mut write: impl FnMut(&mut Self, T),
    ) {
        self.number(items.len());
        items.for_each(|item| write(self, item));
    }
}

struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn number(&mut self) -> Result<usize, String> {
        let (number, rest) = self.0.split_first_chunk().ok_or(DAMAGED)?;
        self.0 = rest;
        Ok(u32::from_le_bytes(*number) as usize)
    }

    fn bytes(&mut self) -> Result<&'a [u8], String> {
        let length = self.number()?;
        Ok(self.0.split_off(..length).ok_or(DAMAGED)?)
    }

    fn text(&mut self) -> Result<&'a str, String> {
        str::from_utf8(self.bytes()?).map_err(|_| DAMAGED.into())
    }

    fn list<T>(&mut self, read: impl Fn(&mut Self) -> Result<T, String>) -> Result<Vec<T>, String> {
        (0..self.number()?).map(|_| read(self)).collect()
    }
}
