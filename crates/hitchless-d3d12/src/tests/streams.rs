//! Streams out and in, whole and damaged.

use std::collections::BTreeSet;

use super::dice::Dice;
use super::states::random_state;
use crate::stream::{
    Heap, Image, Located, Process, Registry, Storage, Subobject, describe, emit, fingerprint,
};
use crate::*;

const POINTER: usize = size_of::<usize>();

/// A stream and all that it points to, in one buffer.
pub struct Flat {
    pub bytes: Vec<u8>,
    registry: Registry,
    stream: (usize, usize),
}

impl Storage for Flat {
    fn copy(&mut self, bytes: &[u8]) -> usize {
        let address = self.bytes.len();
        self.bytes.extend(bytes);
        address
    }

    fn share(&mut self, shader: &Part) -> usize {
        let address = self.copy(shader.bytes());
        self.registry
            .shaders
            .insert((address, shader.bytes().len()), shader.clone());
        address
    }
}

impl Flat {
    pub fn of(description: &Description) -> Self {
        let mut flat = Self {
            bytes: vec![0],
            registry: Registry::default(),
            stream: (0, 0),
        };
        flat.stream = emit(description.state(), 0, None, &mut flat);
        flat
    }

    pub fn locate(&self) -> Result<Located, NativeError> {
        Located::in_stream(&Image(&self.bytes), self.stream.0, self.stream.1)
    }

    pub fn describe(&self) -> Result<Description, NativeError> {
        describe(&Image(&self.bytes), &self.locate()?, &self.registry)
    }

    fn fingerprint(&self) -> Option<u128> {
        fingerprint(&Image(&self.bytes), &self.locate().ok()?, &self.registry)
    }

    /// `size` bytes of the payload of whichever version of `subobject` is there.
    pub fn payload(&mut self, subobject: Subobject, offset: usize, size: usize) -> &mut [u8] {
        let (_, address) = self.locate().unwrap().get(subobject).unwrap();
        &mut self.bytes[address + offset..][..size]
    }

    pub fn scramble(&mut self, dice: &mut Dice, subobject: Subobject, offset: usize, size: usize) {
        self.payload(subobject, offset, size)
            .fill_with(|| dice.word() as u8);
    }
}

/// Strides mean nothing without entries, and are not read.
pub fn random_description(dice: &mut Dice) -> Description {
    let mut state = random_state(dice);
    if let Some(output) = state
        .stream_output
        .as_mut()
        .filter(|output| output.entries.is_empty())
    {
        output.strides.clear();
    }
    state.build().unwrap()
}

#[test]
#[cfg(target_pointer_width = "64")]
fn subobjects_have_the_sizes_of_the_c_structs() {
    let sizes: Vec<usize> = (0..31)
        .map(|raw| Subobject::from_raw(raw).map_or(0, Subobject::size))
        .collect();
    let expected = [
        16, 24, 24, 24, 24, 24, 24, 40, 336, 8, 48, 56, 24, 8, 8, 40, 8, 16, 8, 24, 8, 64, 32, 0,
        24, 24, 64, 48, 48, 24, 0,
    ];
    assert_eq!(sizes, expected);
}

#[test]
fn an_emitted_stream_parses_to_the_same_key() {
    let mut types = BTreeSet::new();
    for seed in 0..500 {
        let description = random_description(&mut Dice::new(seed));
        let mut heap = Heap::default();
        let (address, size) = emit(description.state(), 0, Some(b"blob"), &mut heap);
        // SAFETY: `heap` holds the stream and what it points to.
        let memory = unsafe { Process::new() };
        let located = Located::in_stream(&memory, address, size).unwrap();
        types.extend(located.iter().map(|(subobject, _)| subobject as u32));
        let parsed = describe(&memory, &located, &Registry::default());
        assert_eq!(parsed, Ok(description), "seed {seed}");
    }
    assert!(types.into_iter().eq((0..=28).filter(|&raw| raw != 23)));
}

#[test]
fn noise_in_padding_and_disabled_fields_keeps_the_key() {
    for seed in 0..300 {
        let dice = &mut Dice::new(seed);
        let description = random_description(dice);
        let state = description.state();
        if state.kind() == Kind::Compute {
            continue;
        }
        let mut flat = Flat::of(&description);
        let independent = flat.payload(Subobject::Blend, 4, 4) != [0; 4];
        for index in 0..8 {
            let start = 8 + 40 * index;
            let Some(target) = state
                .targets
                .get(index)
                .filter(|_| independent || index == 0)
            else {
                flat.scramble(dice, Subobject::Blend, start, 40);
                continue;
            };
            flat.scramble(dice, Subobject::Blend, start + 37, 3);
            match target.blend {
                None => flat.scramble(dice, Subobject::Blend, start + 8, 24),
                Some(_) => flat.payload(Subobject::Blend, start, 4).fill(0x80),
            }
            if target.logic_op.is_none() {
                flat.scramble(dice, Subobject::Blend, start + 32, 4);
            }
        }
        if state.depth_test.is_none() {
            flat.scramble(dice, Subobject::DepthStencil, 4, 8);
        }
        if state.stencil_test.is_none() {
            flat.scramble(dice, Subobject::DepthStencil, 16, 36);
        }
        flat.scramble(dice, Subobject::InputLayout, POINTER + 4, POINTER - 4);
        assert_eq!(flat.describe(), Ok(description), "seed {seed}");
    }
}

#[test]
fn independent_blending_with_equal_entries_is_the_same_as_shared() {
    let target = Target::new(Format::R8_UNORM).blend(Blend::ALPHA);
    let state = PipelineState::graphics(&Part::shader([1]))
        .color_target(target)
        .color_target(target);
    let description = state.build().unwrap();
    let mut flat = Flat::of(&description);
    assert_eq!(flat.payload(Subobject::Blend, 4, 4), [0; 4]);
    flat.payload(Subobject::Blend, 4, 4).fill(1);
    assert_ne!(flat.describe().unwrap(), description);
    flat.payload(Subobject::Blend, 8, 80).copy_within(..40, 40);
    assert_eq!(flat.describe(), Ok(description));
}

#[test]
fn whatever_changes_the_description_changes_the_fingerprint() {
    let mut changed = 0;
    for seed in 0..24 {
        let description = random_description(&mut Dice::new(seed));
        let mut flat = Flat::of(&description);
        if seed % 2 == 0 {
            flat.registry.shaders.clear();
        }
        let Some(original) = flat.fingerprint() else {
            assert!(description.state().stream_output.is_some());
            continue;
        };
        for index in 0..flat.bytes.len() {
            flat.bytes[index] ^= 1;
            if flat.describe().as_ref() != Ok(&description) {
                assert_ne!(
                    flat.fingerprint(),
                    Some(original),
                    "seed {seed}, byte {index}"
                );
                changed += 1;
            }
            flat.bytes[index] ^= 1;
        }
    }
    assert!(changed > 2000, "{changed}");
}

#[test]
fn damaged_streams_never_panic() {
    let (mut parsed, mut refused) = (0, 0);
    for seed in 0..2000 {
        let dice = &mut Dice::new(seed);
        let mut flat = Flat::of(&random_description(dice));
        for _ in 0..=dice.below(4) {
            let (start, size) = (dice.below(flat.bytes.len()), dice.pick(&[1, 4, 8]));
            let noise = dice.word() as u8;
            let value = dice.pick(&[0, 0xff, noise]);
            flat.bytes
                .iter_mut()
                .skip(start)
                .take(size)
                .for_each(|byte| *byte = value);
        }
        flat.fingerprint();
        *(if flat.describe().is_ok() {
            &mut parsed
        } else {
            &mut refused
        }) += 1;
    }
    assert!(parsed > 100 && refused > 100, "{parsed} and {refused}");
}

/// A subobject whose payload holds no pointer.
fn values(subobject_type: u32, payload: &[u32]) -> Vec<u8> {
    let words = [&[subobject_type], payload].concat();
    let mut bytes: Vec<u8> = words.into_iter().flat_map(u32::to_ne_bytes).collect();
    bytes.resize(bytes.len().next_multiple_of(POINTER), 0);
    bytes
}

/// A subobject that points to `size` of the stream's own bytes.
fn blob(subobject_type: u32, size: usize) -> Vec<u8> {
    [
        values(subobject_type, &[]),
        [1, size].map(usize::to_ne_bytes).concat(),
    ]
    .concat()
}

fn parse(subobjects: &[Vec<u8>]) -> Result<Description, NativeError> {
    let stream = subobjects.concat();
    parse_stream_image(&stream, stream.len())
}

#[test]
fn omitted_subobjects_get_the_defaults_of_microsofts_parser() {
    let bare = parse(&[blob(1, 1)]).unwrap();
    let vertex = bare.state().vertex.as_ref().unwrap();
    assert_eq!(Ok(&bare), PipelineState::graphics(vertex).build().as_ref());
    let with_depth = parse(&[blob(1, 1), values(16, &[40])]).unwrap();
    assert_eq!(with_depth.state().depth_test, Some(DepthTest::default()));
}

#[test]
fn a_mesh_stream_with_no_topology_keeps_it_undefined() {
    let mesh = parse(&[blob(25, 1)]).unwrap();
    assert_eq!(mesh.state().topology, Topology::Undefined);
    assert_eq!(Flat::of(&mesh).payload(Subobject::Topology, 0, 4), [0; 4]);
    let given = parse(&[blob(25, 1), values(14, &[3])]).unwrap();
    assert_eq!(given.state().topology, Topology::Triangle);
}

#[test]
fn the_flag_that_disables_cached_blobs_reaches_the_driver() {
    let description = parse(&[blob(6, 1), values(20, &[0x10])]).unwrap();
    let mut flat = Flat::of(&description);
    assert_eq!(flat.payload(Subobject::Flags, 0, 4), 0x10_u32.to_ne_bytes());
}

#[test]
fn a_serialized_root_signature_is_taken_by_content() {
    let description = parse(&[blob(6, 1), blob(29, 2)]).unwrap();
    assert_eq!(
        description.state().root_signature,
        RootSignature::from_bytes([0, 0])
    );
}

#[test]
fn a_compute_stream_may_carry_graphics_state() {
    let carrying = parse(&[blob(6, 1), blob(2, 1), values(10, &[0; 11])]);
    assert_eq!(carrying.unwrap(), parse(&[blob(6, 1)]).unwrap());
}

#[test]
fn malformed_streams_name_the_subobject() {
    let cases = [
        (
            values(9, &[1]),
            "SAMPLE_MASK: the stream has it, or another version of it, twice",
        ),
        (
            [values(11, &[0; 13]), values(26, &[0; 15])].concat(),
            "DEPTH_STENCIL2: the stream has it",
        ),
        (
            [values(28, &[0; 10]), values(10, &[0; 11])].concat(),
            "RASTERIZER: the stream has it",
        ),
        (
            values(8, &[0; 9]),
            "BLEND: the stream ends 40 bytes into it",
        ),
        (values(23, &[0]), "unknown subobject type 23 at byte"),
        (vec![0; 2], "cannot be read at byte"),
        (values(10, &[0; 11]), "RASTERIZER: FillMode cannot be 0"),
        (values(20, &[2]), "FLAGS: Flags cannot be 2"),
        (
            values(15, &[28, 28, 0, 0, 0, 0, 0, 0, 1]),
            "RENDER_TARGET_FORMATS: RTVFormats[1] must be UNKNOWN",
        ),
        (
            values(15, &[0, 0, 0, 0, 0, 0, 0, 0, 9]),
            "NumRenderTargets is 9",
        ),
        (blob(2, 999), "PS: points to memory that cannot be read"),
        (blob(2, usize::MAX), "PS: it has"),
        (blob(6, 1), "a compute shader rules out the vertex shader"),
        (
            [values(0, &[]), 8_usize.to_ne_bytes().to_vec()].concat(),
            "nor registered",
        ),
    ];
    for (tail, expected) in cases {
        let error = parse(&[blob(1, 1), values(9, &[1]), tail]).unwrap_err();
        assert!(error.to_string().contains(expected), "{error}");
    }
    assert!(matches!(parse(&[]), Err(NativeError::Invalid(_))));
}
