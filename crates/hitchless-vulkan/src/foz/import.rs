//! Reads an archive by rebuilding each create-info, and describing it as an application's would be.

use std::collections::HashMap;

use ash::vk::{self, Handle};
use bumpalo::Bump;
use hitchless::backend::DeviceRecord;
use serde_json::Value as Json;

use super::archive::{self, ArchiveError, Entry};
use super::kinds::{self, APPLICATION_TAG, BOOKKEEPING_TAGS, Id, Kind};
use super::{device, json, shaders};
use crate::Description;
use crate::native::{Converted, Registry, render_pass};
use crate::structure::{Value, Writer};

const JSON_BYTES: usize = 8 << 20;
/// From a pipeline through its libraries to a sampler.
const DEPTH: usize = 16;
/// All entries may unpack to this much, and to `EXPANSION` times the size of the file on top.
const UNPACKED_BYTES: usize = 256 << 20;
const EXPANSION: usize = 128;
/// What an element of an array is charged, as that is about what it takes in a description.
const ELEMENT_BYTES: usize = 128;
/// A library is shared, but is encoded again for each use, which is charged as this much memory.
const LIBRARY_BYTES: usize = 256;
const LIBRARY_ELEMENT_BYTES: usize = 8;
/// A reason can quote the file, and is copied for each entry that needs the one that it is about.
const REASON_BYTES: usize = 800;
const DEVICES: usize = 16;

/// What an archive holds.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Imported {
    /// In the order of the file, each labelled with its kind and its hash there.
    pub pipelines: Vec<(String, Description)>,
    /// One for each application, up to 16. They have only the features that Fossilize records, so
    /// [`Device::open_like`](crate::device::Device::open_like) adds what the recipes may need.
    pub devices: Vec<DeviceRecord>,
    /// Each entry that is damaged or cannot be described, and each that needs such a one.
    pub skipped: Vec<Skipped>,
}

/// An entry that was not imported.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Skipped {
    /// Its kind and its hash, or else its place in the file.
    pub label: String,
    /// Why.
    pub reason: String,
}

/// Reads every whole entry of the archive `file`, also if that is cut off or damaged in places.
pub fn import(file: &[u8]) -> Result<Imported, ArchiveError> {
    let mut importer = Importer {
        allowance: file
            .len()
            .saturating_mul(EXPANSION)
            .saturating_add(UNPACKED_BYTES),
        ..Importer::default()
    };
    let (mut imported, mut order) = (Imported::default(), Vec::new());
    for found in archive::entries(file)? {
        match found {
            Ok(entry) if importer.entries.contains_key(&entry.id) => {}
            Ok(entry) => {
                order.push(entry.id);
                importer.entries.insert(entry.id, entry);
            }
            Err(damage) => {
                let place = || format!("the entry at byte {}", damage.offset);
                let label = damage.id.map_or_else(place, |id| id.to_string());
                let reason = damage.reason.to_owned();
                imported.skipped.push(Skipped { label, reason });
            }
        }
    }
    for id in order {
        let label = id.to_string();
        match importer.load(id, DEPTH) {
            Ok(Loaded::Pipeline(description)) => imported.pipelines.push((label, description)),
            Ok(Loaded::Device(device)) if imported.devices.len() < DEVICES => {
                imported.devices.push(device)
            }
            Ok(Loaded::Device(_) | Loaded::Other) => {}
            Err(reason) => imported.skipped.push(Skipped { label, reason }),
        }
    }
    Ok(imported)
}

#[derive(Clone)]
enum Loaded {
    Pipeline(Description),
    Device(DeviceRecord),
    /// It is in the registry, or of no use.
    Other,
}

/// The hash of an entry serves as its handle.
#[derive(Default)]
struct Importer<'a> {
    entries: HashMap<Id, Entry<'a>>,
    loaded: HashMap<Id, Result<Loaded, String>>,
    /// What each use of an entry is charged. Shaders, pipeline layouts and render passes are free.
    costs: HashMap<Id, usize>,
    registry: Registry,
    allowance: usize,
}

impl Importer<'_> {
    fn load(&mut self, id: Id, depth: usize) -> Result<Loaded, String> {
        if let Some(loaded) = self.loaded.get(&id) {
            return loaded.clone();
        }
        let entry = *self.entries.get(&id).ok_or("it is missing or damaged")?;
        let depth = depth.checked_sub(1).ok_or("it is nested too deeply")?;
        self.loaded.insert(id, Err("it needs itself".into()));
        let loaded = self.read(entry, depth).map_err(|mut reason| {
            if reason.len() > REASON_BYTES {
                reason = format!("{}…", &reason[..reason.floor_char_boundary(REASON_BYTES)]);
            }
            reason
        });
        self.loaded.insert(id, loaded.clone());
        loaded
    }

    fn spend(&mut self, bytes: usize) -> Result<(), String> {
        let left = self.allowance.checked_sub(bytes);
        self.allowance = left.ok_or(format!(
            "the file unpacks to over {EXPANSION} times its size"
        ))?;
        Ok(())
    }

    fn read(&mut self, entry: Entry<'_>, depth: usize) -> Result<Loaded, String> {
        let id = entry.id;
        self.spend(entry.plain_size)?;
        let contents = entry.contents()?;
        let mut parts = contents.splitn(2, |&byte| byte == 0);
        let (text, after) = (
            parts.next().unwrap_or_default(),
            parts.next().unwrap_or_default(),
        );
        if text.len() > JSON_BYTES {
            return Err(format!(
                "it has {} bytes of JSON, and the limit is {JSON_BYTES}",
                text.len()
            ));
        }
        let document = json::parse(text)?;
        if id.tag == APPLICATION_TAG {
            return Ok(device::read(&document)?.map_or(Loaded::Other, Loaded::Device));
        }
        // No checksum covers the header, so only the contents can show that it is damaged.
        if BOOKKEEPING_TAGS.contains(&id.tag) && !kinds::has_object(&document) {
            return Ok(Loaded::Other);
        }
        let hash = format!("{:016x}", id.hash);
        let mut found = Kind::with_tag(id.tag).map(|kind| (kind, &document[kind.section][&hash]));
        let (kind, object) = found.find(|(_, object)| object.is_object()).ok_or(
            "it does not hold what its header says, or is of a kind that this release does not know",
        )?;
        if id.tag == kinds::SHADER.tag {
            let shader = shaders::read(object, after)?;
            self.spend(shader.part().bytes().len())?;
            self.registry
                .shaders
                .insert(vk::ShaderModule::from_raw(id.hash), Ok(shader));
            return Ok(Loaded::Other);
        }
        let value = self.with_its_needs(id, kind, object, depth)?;
        self.describe(kind, id.hash, &value)
    }

    /// Reads a create-info, and loads the entries that it refers to.
    fn with_its_needs(
        &mut self,
        id: Id,
        kind: &Kind,
        object: &Json,
        depth: usize,
    ) -> Result<Value, String> {
        let mut reader = json::Reader::default();
        let value = reader.structure(kind.structure, object)?;
        self.spend(reader.elements * ELEMENT_BYTES)?;
        let mut of_needs = 0_usize;
        for (handle, hash) in reader.handles {
            let tag = kind
                .tag_of_handle(handle)
                .ok_or(format!("it refers to a {handle}"))?;
            let needed = Id { tag, hash };
            self.load(needed, depth)
                .map_err(|reason| format!("it needs {needed}: {reason}"))?;
            let of_use = self.costs.get(&needed).copied().unwrap_or(0);
            self.spend(of_use)?;
            of_needs = of_needs.saturating_add(of_use);
        }
        let own = match kind.tag {
            tag if tag == kinds::LAYOUT.tag || tag == kinds::PASS.tag => return Ok(value),
            tag if tag == kinds::SAMPLER.tag || tag == kinds::SET_LAYOUT.tag => {
                (reader.elements + 1) * ELEMENT_BYTES
            }
            _ => LIBRARY_BYTES + reader.elements * LIBRARY_ELEMENT_BYTES,
        };
        self.costs.insert(id, of_needs.saturating_add(own));
        Ok(value)
    }

    fn describe(&self, kind: &Kind, hash: u64, value: &Value) -> Result<Loaded, String> {
        let (arena, registry) = (Bump::new(), &self.registry);
        let info = Writer::new(&arena).structure(kind.structure, value);
        let info = info.map_err(|error| error.to_string())?;
        /// Keeps an object under its hash.
        fn keep<H: Handle, T>(
            hash: u64,
            object: Converted<T>,
            insert: impl Fn(H, Converted<T>),
        ) -> Converted<Loaded> {
            insert(H::from_raw(hash), Ok(object?));
            Ok(Loaded::Other)
        }
        let pipeline = |description: Converted<Description>| {
            let description = description?;
            registry
                .libraries
                .insert(vk::Pipeline::from_raw(hash), Ok(description.clone()));
            Ok(Loaded::Pipeline(description))
        };
        let pass = |pass| {
            keep(hash, pass, |it: vk::RenderPass, pass| {
                registry.render_passes.insert(it, pass)
            })
        };
        // SAFETY: `info` is of the type that its `sType` says. Each of its pointers is null or leads
        // to what its count says, and describing reads nothing else.
        let loaded = unsafe {
            match kind.structure.structure_type() {
                vk::StructureType::SAMPLER_CREATE_INFO => keep(
                    hash,
                    registry.sampler(&*info.cast()),
                    |it: vk::Sampler, sampler| registry.samplers.insert(it, sampler),
                ),
                vk::StructureType::DESCRIPTOR_SET_LAYOUT_CREATE_INFO => keep(
                    hash,
                    registry.set_layout(&*info.cast()),
                    |it: vk::DescriptorSetLayout, set| registry.set_layouts.insert(it, set),
                ),
                vk::StructureType::PIPELINE_LAYOUT_CREATE_INFO => keep(
                    hash,
                    registry.pipeline_layout(&*info.cast()),
                    |it: vk::PipelineLayout, layout| registry.layouts.insert(it, layout),
                ),
                vk::StructureType::RENDER_PASS_CREATE_INFO => {
                    pass(render_pass::first_form(&*info.cast()))
                }
                vk::StructureType::RENDER_PASS_CREATE_INFO_2 => {
                    pass(render_pass::second_form(&*info.cast()))
                }
                vk::StructureType::GRAPHICS_PIPELINE_CREATE_INFO => {
                    pipeline(registry.graphics(&*info.cast()))
                }
                vk::StructureType::COMPUTE_PIPELINE_CREATE_INFO => {
                    pipeline(registry.compute(&*info.cast()))
                }
                vk::StructureType::RAY_TRACING_PIPELINE_CREATE_INFO_KHR => {
                    pipeline(registry.ray_tracing(&*info.cast()))
                }
                _ => Ok(Loaded::Other),
            }
        };
        loaded.map_err(|reason| reason.to_string())
    }
}
