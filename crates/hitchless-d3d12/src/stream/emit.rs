//! Writes a canonical state as a stream.
//!
//! All fixed-function state is written, because implementations disagree on the defaults. Each
//! subobject takes its oldest version that holds the state, which the most devices read.

use hitchless::Part;

use super::subobject::POINTER;
use super::{Subobject, verbatim};
use crate::state::validation::MAX_TARGETS;
use crate::{
    BlendEquation, BlendFactor, Format, InputElement, Kind, LineMode, LogicOp, PipelineState,
    Rasterizer, StencilFace, StreamOutput, Target, ViewInstancing,
};

/// Holds what a stream points to.
pub(crate) trait Storage {
    /// Returns the address of a copy that is aligned for a pointer.
    fn copy(&mut self, bytes: &[u8]) -> usize;

    /// Returns the address of the shader's bytes.
    fn share(&mut self, shader: &Part) -> usize;
}

/// Storage in this process. Its addresses hold for as long as it lives, wherever it moves.
#[derive(Default)]
pub(crate) struct Heap {
    copies: Vec<Vec<usize>>,
    shaders: Vec<Part>,
}

fn aligned(bytes: &[u8]) -> Vec<usize> {
    let word = |chunk: &[u8]| {
        let mut padded = [0; POINTER];
        padded[..chunk.len()].copy_from_slice(chunk);
        usize::from_ne_bytes(padded)
    };
    bytes.chunks(POINTER).map(word).collect()
}

impl Heap {
    /// Stores `size` bytes that `write` makes given their own address, and returns that.
    pub(super) fn place(
        &mut self,
        size: usize,
        write: impl FnOnce(&mut Self, usize) -> Writer,
    ) -> usize {
        let mut words = vec![0; size.div_ceil(POINTER)];
        let written = write(self, words.as_ptr().addr());
        words.copy_from_slice(&aligned(&written.0));
        let address = words.as_ptr().expose_provenance();
        self.copies.push(words);
        address
    }
}

impl Storage for Heap {
    fn copy(&mut self, bytes: &[u8]) -> usize {
        let copy = aligned(bytes);
        let address = copy.as_ptr().expose_provenance();
        self.copies.push(copy);
        address
    }

    fn share(&mut self, shader: &Part) -> usize {
        self.shaders.push(shader.clone());
        shader.bytes().as_ptr().expose_provenance()
    }
}

/// Appends fields as a C compiler lays them out.
#[derive(Default)]
pub(super) struct Writer(Vec<u8>);

impl Writer {
    fn align(&mut self, alignment: usize) -> &mut Self {
        self.0.resize(self.0.len().next_multiple_of(alignment), 0);
        self
    }

    pub(super) fn begin(&mut self, subobject: Subobject) -> &mut Self {
        self.align(POINTER)
            .words([subobject as u32])
            .align(subobject.payload_offset())
    }

    fn bytes(&mut self, bytes: &[u8]) -> &mut Self {
        self.0.extend_from_slice(bytes);
        self
    }

    pub(super) fn words<const N: usize>(&mut self, words: [u32; N]) -> &mut Self {
        self.align(4)
            .bytes(words.map(u32::to_ne_bytes).as_flattened())
    }

    pub(super) fn pointer(&mut self, address: usize) -> &mut Self {
        self.align(POINTER).bytes(&address.to_ne_bytes())
    }

    /// The address of what was written, or null if that is nothing.
    pub(super) fn store(&mut self, storage: &mut impl Storage) -> usize {
        if self.0.is_empty() {
            0
        } else {
            storage.copy(&self.align(POINTER).0)
        }
    }
}

/// Returns the stream's address and size. `root_signature` is the address of the COM object, or 0.
pub(crate) fn emit(
    state: &PipelineState,
    root_signature: usize,
    cached: Option<&[u8]>,
    storage: &mut impl Storage,
) -> (usize, usize) {
    if let Some(given) = &state.verbatim {
        return verbatim::emit(given, state, root_signature, cached, storage);
    }
    let out = &mut Writer(Vec::with_capacity(1024));
    out.begin(Subobject::RootSignature).pointer(root_signature);
    for (subobject, stage) in Subobject::SHADERS {
        if let Some((_, shader)) = state.shaders().find(|&(other, _)| other == stage) {
            out.begin(subobject)
                .pointer(storage.share(shader))
                .pointer(shader.bytes().len());
        }
    }
    if state.kind() != Kind::Compute {
        graphics_state(out, state, storage);
    }
    out.begin(Subobject::NodeMask).words([state.node_mask]);
    out.begin(Subobject::Flags).words([state.flags.to_raw()]);
    finish(out, cached, storage)
}

/// Ends a stream, and returns its address and size.
pub(super) fn finish(
    out: &mut Writer,
    cached: Option<&[u8]>,
    storage: &mut impl Storage,
) -> (usize, usize) {
    if let Some(blob) = cached.filter(|blob| !blob.is_empty()) {
        let address = blob.as_ptr().expose_provenance();
        out.begin(Subobject::CachedPso)
            .pointer(address)
            .pointer(blob.len());
    }
    (out.store(storage), out.0.len())
}

fn graphics_state(out: &mut Writer, state: &PipelineState, storage: &mut impl Storage) {
    input_layout(out, &state.input_layout, storage);
    out.begin(Subobject::StripCut)
        .words([state.strip_cut.to_raw()]);
    out.begin(Subobject::Topology)
        .words([state.topology.to_raw()]);
    if let Some(output) = &state.stream_output {
        stream_output(out, output, storage);
    }
    if let Some(views) = &state.view_instancing {
        view_instancing(out, views, storage);
    }
    rasterizer(out, &state.rasterizer);
    targets(out, state);
    depth_stencil(out, state);
    out.begin(Subobject::DepthFormat)
        .words([state.depth_format.to_raw()]);
    out.begin(Subobject::SampleDesc)
        .words([state.sample_count, state.sample_quality]);
    out.begin(Subobject::SampleMask).words([state.sample_mask]);
}

pub(super) fn c_string(text: &str, storage: &mut impl Storage) -> usize {
    storage.copy(&[text.as_bytes(), &[0]].concat())
}

fn input_layout(out: &mut Writer, layout: &[InputElement], storage: &mut impl Storage) {
    let mut elements = Writer::default();
    for element in layout {
        elements
            .pointer(c_string(&element.semantic, storage))
            .words([
                element.semantic_index,
                element.format.to_raw(),
                element.slot,
                element.offset.unwrap_or(u32::MAX),
                element.instance_step.is_some().into(),
                element.instance_step.unwrap_or(0),
            ]);
    }
    out.begin(Subobject::InputLayout)
        .pointer(elements.store(storage))
        .words([layout.len() as u32]);
}

fn stream_output(out: &mut Writer, output: &StreamOutput, storage: &mut impl Storage) {
    let (mut entries, mut strides) = (Writer::default(), Writer::default());
    for entry in &output.entries {
        let name = entry
            .semantic
            .as_ref()
            .map_or(0, |name| c_string(name, storage));
        entries
            .words([entry.stream])
            .pointer(name)
            .words([entry.semantic_index]);
        entries.bytes(&[entry.start_component, entry.component_count, entry.slot]);
    }
    for &stride in &output.strides {
        strides.words([stride]);
    }
    let rasterized = output.rasterized_stream.unwrap_or(u32::MAX);
    out.begin(Subobject::StreamOutput);
    out.pointer(entries.store(storage))
        .words([output.entries.len() as u32]);
    out.pointer(strides.store(storage))
        .words([output.strides.len() as u32, rasterized]);
}

fn view_instancing(out: &mut Writer, views: &ViewInstancing, storage: &mut impl Storage) {
    let mut locations = Writer::default();
    for location in &views.locations {
        locations.words([location.viewport, location.array_slice]);
    }
    out.begin(Subobject::ViewInstancing)
        .words([views.locations.len() as u32]);
    out.pointer(locations.store(storage))
        .words([views.masking.into()]);
}

fn rasterizer(out: &mut Writer, raster: &Rasterizer) {
    let (whole_bias, float_bias) = (raster.depth_bias as i32, raster.depth_bias.to_bits());
    let (version, bias) = match raster.lines {
        LineMode::QuadrilateralNarrow => (Subobject::Rasterizer2, float_bias),
        _ if whole_bias as f32 != raster.depth_bias => (Subobject::Rasterizer1, float_bias),
        _ => (Subobject::Rasterizer, whole_bias.cast_unsigned()),
    };
    out.begin(version).words([
        raster.fill.to_raw(),
        raster.cull.to_raw(),
        raster.front_counter_clockwise.into(),
        bias,
        raster.depth_bias_clamp.to_bits(),
        raster.slope_scaled_depth_bias.to_bits(),
        raster.depth_clip.into(),
    ]);
    if version == Subobject::Rasterizer2 {
        out.words([raster.lines.to_raw()]);
    } else {
        let switches = [LineMode::QuadrilateralWide, LineMode::AlphaAntialiased];
        out.words(switches.map(|mode| (raster.lines == mode).into()));
    }
    out.words([raster.forced_sample_count, raster.conservative.into()]);
}

fn targets(out: &mut Writer, state: &PipelineState) {
    const UNUSED: Target = Target::new(Format::UNKNOWN);
    const OVERWRITE: BlendEquation = BlendEquation::sum(BlendFactor::One, BlendFactor::Zero);
    let slots: [&Target; MAX_TARGETS] =
        std::array::from_fn(|index| state.targets.get(index).unwrap_or(&UNUSED));
    out.begin(Subobject::TargetFormats)
        .words(slots.map(|target| target.format.to_raw()));
    out.words([state.targets.len() as u32]);

    let independent = !state
        .targets
        .iter()
        .all(|target| target.is_written_like(slots[0]));
    out.begin(Subobject::Blend)
        .words([state.alpha_to_coverage.into(), independent.into()]);
    for (index, target) in slots.into_iter().enumerate() {
        let target = if independent || index == 0 {
            target
        } else {
            &UNUSED
        };
        out.words([
            target.blend.is_some().into(),
            target.logic_op.is_some().into(),
        ]);
        for BlendEquation {
            source,
            destination,
            op,
        } in target
            .blend
            .map_or([OVERWRITE; 2], |blend| [blend.color, blend.alpha])
        {
            out.words([source.to_raw(), destination.to_raw(), op.to_raw()]);
        }
        out.words([target.logic_op.unwrap_or(LogicOp::Noop).to_raw()])
            .bytes(&[target.write_mask]);
    }
}

fn depth_stencil(out: &mut Writer, state: &PipelineState) {
    let depth = state.depth_test.unwrap_or_default();
    let stencil = state.stencil_test.unwrap_or_default();
    let masks = |face: StencilFace| [face.read_mask, face.write_mask];
    let ops = |face: StencilFace| {
        let [fail, depth_fail, pass] = [face.fail, face.depth_fail, face.pass];
        [
            fail.to_raw(),
            depth_fail.to_raw(),
            pass.to_raw(),
            face.compare.to_raw(),
        ]
    };
    let version = match (
        masks(stencil.front) == masks(stencil.back),
        state.depth_bounds,
    ) {
        (true, false) => Subobject::DepthStencil,
        (true, true) => Subobject::DepthStencil1,
        (false, _) => Subobject::DepthStencil2,
    };
    out.begin(version).words([
        state.depth_test.is_some().into(),
        (state.depth_test.is_some() && depth.write).into(),
        depth.compare.to_raw(),
        state.stencil_test.is_some().into(),
    ]);
    if version == Subobject::DepthStencil2 {
        out.words(ops(stencil.front)).bytes(&masks(stencil.front));
        out.words(ops(stencil.back)).bytes(&masks(stencil.back));
    } else {
        out.bytes(&masks(stencil.front))
            .words(ops(stencil.front))
            .words(ops(stencil.back));
    }
    if version != Subobject::DepthStencil {
        out.words([state.depth_bounds.into()]);
    }
}
