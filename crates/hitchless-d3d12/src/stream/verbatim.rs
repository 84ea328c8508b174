//! Copies a desc's raw values into a [`Verbatim`], and writes them out again as a stream.

use hitchless::Part;

use super::emit::{Storage, Writer, c_string, finish};
use super::memory::{Fields, Read};
use super::subobject::{INPUT_ELEMENT_BYTES, OUTPUT_ENTRY_BYTES, POINTER, TARGET_BLEND_BYTES};
use super::{Image, Located, Memory, Registry, Subobject, decode};
use crate::state::validation::{
    MAX_INPUT_ELEMENTS, MAX_STREAM_OUTPUT_ENTRIES, MAX_STREAMS, MAX_TARGETS, MAX_VIEWS,
};
use crate::state::verbatim::{RawItem, RawSubobject, Verbatim};
use crate::{Kind, PipelineState, RootSignature};

/// No member of a target's blend desc can be larger, but for a `BOOL`.
const LARGEST_BLEND_VALUE: u32 = 21;

/// `state` is what `located` decodes to.
pub(crate) fn capture(
    memory: &dyn Memory,
    located: &Located,
    state: &PipelineState,
    is_stream: bool,
) -> Read<Verbatim> {
    use Subobject::*;
    let is_read = |subobject| match subobject {
        CachedPso => false,
        RootSignature | SerializedRootSignature | Cs | NodeMask | Flags => true,
        _ => state.kind() != Kind::Compute,
    };
    let raw = |(subobject, address)| {
        let fields = Fields {
            memory,
            subobject,
            address,
        };
        raw_subobject(fields, state.targets.len())
    };
    let subobjects = located.iter().filter(|&(subobject, _)| is_read(subobject));
    Ok(Verbatim {
        is_stream,
        subobjects: subobjects.map(raw).collect::<Read<_>>()?,
    })
}

fn raw_subobject(fields: Fields<'_>, targets: usize) -> Read<RawSubobject> {
    use Subobject::*;
    let (words, items) = match fields.subobject {
        RootSignature => (Vec::new(), Vec::new()),
        // A pointer with no length is refused by some drivers, and no pointer is not.
        Vs | Hs | Ds | Gs | As | Ms | Ps | Cs | SerializedRootSignature => {
            (vec![(fields.pointer(0)? != 0).into()], Vec::new())
        }
        InputLayout => {
            let count = fields.count(POINTER, "NumElements", MAX_INPUT_ELEMENTS)?;
            let elements = fields.array(0, count, INPUT_ELEMENT_BYTES, input_element)?;
            (Vec::new(), elements)
        }
        StreamOutput => {
            let entries = fields.count(POINTER, "NumEntries", MAX_STREAM_OUTPUT_ENTRIES)?;
            let strides = fields.count(3 * POINTER, "NumStrides", MAX_STREAMS)?;
            let mut words = vec![fields.word(3 * POINTER + 4)?];
            words.extend(fields.array(2 * POINTER, strides, 4, |stride| stride.word(0))?);
            let entries = fields.array(0, entries, OUTPUT_ENTRY_BYTES, output_entry)?;
            (words, entries)
        }
        ViewInstancing => {
            let count = fields.count(0, "ViewInstanceCount", MAX_VIEWS)?;
            let locations = fields.array(POINTER, count, 8, view_location)?;
            (vec![fields.word(2 * POINTER)?], locations)
        }
        TargetFormats => {
            let mut words = words(fields, MAX_TARGETS)?;
            words.push(targets as u32);
            (words, Vec::new())
        }
        Blend => (without_noise(payload(fields)?, targets), Vec::new()),
        _ => (payload(fields)?, Vec::new()),
    };
    Ok(RawSubobject {
        number: fields.subobject as u32,
        words,
        items,
    })
}

fn words(fields: Fields<'_>, count: usize) -> Read<Vec<u32>> {
    (0..count).map(|index| fields.word(4 * index)).collect()
}

/// Up to four bytes, with zeros for the padding after them.
fn short_word(fields: Fields<'_>, size: usize) -> Read<u32> {
    let mut word = [0; 4];
    word[..size].copy_from_slice(fields.bytes(size)?);
    Ok(u32::from_ne_bytes(word))
}

/// A payload that has no pointers.
fn payload(fields: Fields<'_>) -> Read<Vec<u32>> {
    use Subobject::*;
    let size = |offset| match (fields.subobject, offset) {
        (Blend, 8..) if (offset - 8) % TARGET_BLEND_BYTES == 36 => 1,
        (DepthStencil | DepthStencil1, 16) | (DepthStencil2, 32 | 52) => 2,
        _ => 4,
    };
    let offsets = (0..fields.subobject.payload_size()).step_by(4);
    let word = |offset| short_word(fields.at(offset), size(offset));
    offsets.map(word).collect()
}

/// Engines leave the blend entries of absent targets uninitialised, which would be a new key in
/// every run.
fn without_noise(mut blend: Vec<u32>, targets: usize) -> Vec<u32> {
    let unused = &mut blend[2 + targets.max(1) * TARGET_BLEND_BYTES / 4..];
    if unused.iter().any(|&word| word > LARGEST_BLEND_VALUE) {
        unused.fill(0);
    }
    blend
}

fn input_element(element: Fields<'_>) -> Read<RawItem> {
    Ok(RawItem {
        semantic: Some(element.semantic(0)?),
        words: words(element.at(POINTER), 6)?,
    })
}

fn output_entry(entry: Fields<'_>) -> Read<RawItem> {
    let is_named = entry.pointer(POINTER)? != 0;
    let place = short_word(entry.at(2 * POINTER + 4), 3)?;
    Ok(RawItem {
        semantic: is_named.then(|| entry.semantic(POINTER)).transpose()?,
        words: vec![entry.word(0)?, entry.word(2 * POINTER)?, place],
    })
}

fn view_location(location: Fields<'_>) -> Read<RawItem> {
    Ok(RawItem {
        semantic: None,
        words: words(location, 2)?,
    })
}

/// As [`emit`](super::emit::emit). Any `verbatim` gives a stream whose pointers and counts agree.
pub(super) fn emit(
    verbatim: &Verbatim,
    state: &PipelineState,
    root_signature: usize,
    cached: Option<&[u8]>,
    storage: &mut impl Storage,
) -> (usize, usize) {
    let mut out = Writer::default();
    for raw in &verbatim.subobjects {
        match Subobject::from_raw(raw.number) {
            None | Some(Subobject::CachedPso) => {}
            Some(subobject @ Subobject::RootSignature) => {
                out.begin(subobject).pointer(root_signature);
            }
            Some(subobject) => write(
                out.begin(subobject),
                subobject,
                raw,
                verbatim,
                state,
                storage,
            ),
        }
    }
    finish(&mut out, cached, storage)
}

fn write(
    out: &mut Writer,
    subobject: Subobject,
    raw: &RawSubobject,
    verbatim: &Verbatim,
    state: &PipelineState,
    storage: &mut impl Storage,
) {
    use Subobject::*;
    let (count, [first]) = (raw.items.len() as u32, padded(&raw.words));
    match subobject {
        Vs | Hs | Ds | Gs | As | Ms | Ps | Cs | SerializedRootSignature => {
            match part_of(subobject, verbatim, state) {
                Some(part) => out.pointer(storage.share(part)).pointer(part.bytes().len()),
                None if first != 0 => out.pointer(storage.copy(&[0])).pointer(0),
                None => out.pointer(0).pointer(0),
            };
        }
        InputLayout => {
            let mut elements = Writer::default();
            for item in &raw.items {
                let name = semantic(item, storage);
                elements.pointer(name).words::<6>(padded(&item.words));
            }
            out.pointer(elements.store(storage)).words([count]);
        }
        StreamOutput => {
            let (mut entries, mut strides) = (Writer::default(), Writer::default());
            for item in &raw.items {
                let ([stream, index, place], name) = (padded(&item.words), semantic(item, storage));
                entries.words([stream]).pointer(name).words([index, place]);
            }
            for &stride in raw.words.iter().skip(1) {
                strides.words([stride]);
            }
            out.pointer(entries.store(storage)).words([count]);
            out.pointer(strides.store(storage))
                .words([raw.words.len().saturating_sub(1) as u32, first]);
        }
        ViewInstancing => {
            let mut locations = Writer::default();
            for item in &raw.items {
                locations.words::<2>(padded(&item.words));
            }
            out.words([count])
                .pointer(locations.store(storage))
                .words([first]);
        }
        _ => {
            for index in 0..subobject.payload_size() / 4 {
                out.words([raw.words.get(index).copied().unwrap_or(0)]);
            }
        }
    }
}

fn padded<const N: usize>(words: &[u32]) -> [u32; N] {
    std::array::from_fn(|index| words.get(index).copied().unwrap_or(0))
}

fn semantic(item: &RawItem, storage: &mut impl Storage) -> usize {
    (item.semantic.as_ref()).map_or(0, |name| c_string(name, storage))
}

fn part_of<'a>(
    subobject: Subobject,
    verbatim: &Verbatim,
    state: &'a PipelineState,
) -> Option<&'a Part> {
    let stage = Subobject::SHADERS.iter().find(|it| it.0 == subobject);
    match (stage, &state.root_signature) {
        (Some(&(_, stage)), _) => state.shaders().find(|it| it.0 == stage).map(|it| it.1),
        (None, RootSignature::Serialized(part)) if has_root_bytes(verbatim) => Some(part),
        (None, _) => None,
    }
}

fn has_root_bytes(verbatim: &Verbatim) -> bool {
    let number = Subobject::SerializedRootSignature as u32;
    (verbatim.subobjects.iter()).any(|raw| raw.number == number && raw.words == [1])
}

/// Whether the desc pointed to an `ID3D12RootSignature`.
pub(crate) fn has_root_object(verbatim: &Verbatim, state: &PipelineState) -> bool {
    state.root_signature != RootSignature::Embedded && !has_root_bytes(verbatim)
}

/// The state that `verbatim` means with the shaders and root signature of `state`, unless
/// [`capture`] cannot have made it.
pub(crate) fn meaning(verbatim: &Verbatim, state: &PipelineState) -> Option<PipelineState> {
    const ROOT_OBJECT: usize = 1;
    let mut scratch = Scratch {
        // So that nothing is at address 0.
        bytes: vec![0],
        registry: Registry::default(),
    };
    let (root_signature, root_object) = match &state.root_signature {
        RootSignature::Serialized(part) if !has_root_bytes(verbatim) => {
            (ROOT_OBJECT, Some(part.clone()))
        }
        _ => (0, None),
    };
    let (start, size) = emit(verbatim, state, root_signature, None, &mut scratch);
    let memory = Image(&scratch.bytes);
    let located = Located::in_stream(&memory, start, size).ok()?;
    let meant = decode::decode(&memory, &located, &scratch.registry, root_object).ok()?;
    let again = capture(&memory, &located, &meant, verbatim.is_stream).ok()?;
    (again == *verbatim).then_some(meant)
}

/// Storage for an [`Image`], in which shaders are registered and not copied.
struct Scratch {
    bytes: Vec<u8>,
    registry: Registry,
}

impl Storage for Scratch {
    fn copy(&mut self, bytes: &[u8]) -> usize {
        self.bytes.extend_from_slice(bytes);
        self.bytes.len() - bytes.len()
    }

    fn share(&mut self, part: &Part) -> usize {
        if part.kind() != hitchless::PartKind::Shader {
            return self.copy(part.bytes());
        }
        let place = (self.copy(&[0]), part.bytes().len());
        self.registry.shaders.insert(place, part.clone());
        place.0
    }
}
