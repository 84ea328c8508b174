//! After a failed creation, finds what the state asks for and this device says that it lacks.

use windows::Win32::Graphics::Direct3D12::*;
use windows::Win32::Graphics::Dxgi::Common::DXGI_FORMAT;

use crate::container::Reflection;
use crate::{Format, Kind, LineMode, PipelineState};

/// Returns `data` as the device filled it in, or `None` from a runtime that is older than `feature`.
///
/// # Safety
///
/// `T` must be the struct of `feature`.
pub(super) unsafe fn query<T>(
    device: &ID3D12Device,
    feature: D3D12_FEATURE,
    mut data: T,
) -> Option<T> {
    // SAFETY: the size is that of the struct, which is the right one.
    let answer = unsafe {
        device.CheckFeatureSupport(feature, (&raw mut data).cast(), size_of::<T>() as u32)
    };
    answer.ok().map(|()| data)
}

pub(super) fn lacking(device: &ID3D12Device, state: &PipelineState) -> Vec<String> {
    let mut lacking = lacking_features(device, state);
    lacking.extend(lacking_shader_model(device, state));
    let colors = state.targets.iter().map(|target| target.format);
    let formats = colors.filter(|format| format.is_color());
    for format in formats.chain(Some(state.depth_format).filter(|format| format.is_depth())) {
        lacking.extend(lacking_target(device, state, format));
    }
    lacking.dedup();
    let sentence = |what| format!("this device does not support {what}");
    lacking.into_iter().map(sentence).collect()
}

fn lacking_features(device: &ID3D12Device, state: &PipelineState) -> Vec<String> {
    let mut lacking = Vec::new();
    macro_rules! check {
        ($($used:expr, $name:literal: $feature:ident, $data:ident.$member:ident;)+) => {$(
            // SAFETY: each feature is listed with its struct.
            if $used && unsafe { query(device, $feature, $data::default()) }.is_none_or(|data| data.$member.0 == 0) {
                lacking.push($name.to_owned());
            }
        )+};
    }
    let raster = &state.rasterizer;
    let masks = |face: crate::StencilFace| (face.read_mask, face.write_mask);
    let split_masks = state
        .stencil_test
        .is_some_and(|test| masks(test.front) != masks(test.back));
    check! {
        state.targets.iter().any(|target| target.logic_op.is_some()), "logic operations":
            D3D12_FEATURE_D3D12_OPTIONS, D3D12_FEATURE_DATA_D3D12_OPTIONS.OutputMergerLogicOp;
        raster.conservative, "conservative rasterisation":
            D3D12_FEATURE_D3D12_OPTIONS, D3D12_FEATURE_DATA_D3D12_OPTIONS.ConservativeRasterizationTier;
        state.depth_bounds, "the depth-bounds test":
            D3D12_FEATURE_D3D12_OPTIONS2, D3D12_FEATURE_DATA_D3D12_OPTIONS2.DepthBoundsTestSupported;
        state.view_instancing.is_some(), "view instancing":
            D3D12_FEATURE_D3D12_OPTIONS3, D3D12_FEATURE_DATA_D3D12_OPTIONS3.ViewInstancingTier;
        state.kind() == Kind::Mesh, "mesh shaders":
            D3D12_FEATURE_D3D12_OPTIONS7, D3D12_FEATURE_DATA_D3D12_OPTIONS7.MeshShaderTier;
        state.state_object.is_some(), "ray tracing":
            D3D12_FEATURE_D3D12_OPTIONS5, D3D12_FEATURE_DATA_D3D12_OPTIONS5.RaytracingTier;
        split_masks, "a stencil mask for each face":
            D3D12_FEATURE_D3D12_OPTIONS14, D3D12_FEATURE_DATA_D3D12_OPTIONS14.IndependentFrontAndBackStencilRefMaskSupported;
        state.flags.dynamic_strip_cut, "a dynamic strip cut":
            D3D12_FEATURE_D3D12_OPTIONS15, D3D12_FEATURE_DATA_D3D12_OPTIONS15.DynamicIndexBufferStripCutSupported;
        state.flags.dynamic_depth_bias || raster.depth_bias.fract() != 0.0, "a dynamic or fractional depth bias":
            D3D12_FEATURE_D3D12_OPTIONS16, D3D12_FEATURE_DATA_D3D12_OPTIONS16.DynamicDepthBiasSupported;
        raster.lines == LineMode::QuadrilateralNarrow, "narrow quadrilateral lines":
            D3D12_FEATURE_D3D12_OPTIONS19, D3D12_FEATURE_DATA_D3D12_OPTIONS19.NarrowQuadrilateralLinesSupported;
    }
    lacking
}

fn lacking_shader_model(device: &ID3D12Device, state: &PipelineState) -> Option<String> {
    let shaders = state
        .shaders()
        .filter_map(|(_, shader)| Reflection::of(shader.bytes()).ok());
    let (major, minor) = shaders
        .map(|shader| shader.model)
        .max()
        .filter(|model| model.0 >= 6)?;
    let wanted = D3D12_FEATURE_DATA_SHADER_MODEL {
        HighestShaderModel: D3D_SHADER_MODEL(i32::from(major) << 4 | i32::from(minor)),
    };
    // SAFETY: the struct is that of the feature.
    let offered = unsafe { query(device, D3D12_FEATURE_SHADER_MODEL, wanted) };
    (offered != Some(wanted)).then(|| format!("shader model {major}.{minor}"))
}

fn lacking_target(device: &ID3D12Device, state: &PipelineState, format: Format) -> Option<String> {
    let (samples, quality) = (state.sample_count, state.sample_quality);
    let uses = D3D12_FEATURE_DATA_FORMAT_SUPPORT {
        Format: DXGI_FORMAT(format.to_raw().cast_signed()),
        ..Default::default()
    };
    let levels = D3D12_FEATURE_DATA_MULTISAMPLE_QUALITY_LEVELS {
        Format: uses.Format,
        SampleCount: samples,
        ..Default::default()
    };
    // SAFETY: each struct is that of its feature.
    let (uses, levels) = unsafe {
        (
            query(device, D3D12_FEATURE_FORMAT_SUPPORT, uses)?,
            query(device, D3D12_FEATURE_MULTISAMPLE_QUALITY_LEVELS, levels),
        )
    };
    let as_target = D3D12_FORMAT_SUPPORT1_RENDER_TARGET | D3D12_FORMAT_SUPPORT1_DEPTH_STENCIL;
    if (uses.Support1 & as_target).0 == 0 {
        return Some(format!("{format} as a target"));
    }
    // The two highest numbers name standard patterns, not levels.
    let level = if quality >= u32::MAX - 1 { 0 } else { quality };
    let is_offered = level < levels?.NumQualityLevels;
    (!is_offered).then(|| format!("{format} with {samples} samples at quality {quality}"))
}
