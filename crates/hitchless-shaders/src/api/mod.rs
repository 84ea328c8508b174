//! Turns a pipeline of a manifest into a description in one graphics API's terms.

/// Functions from one enum to another, variant by variant.
#[allow(unused_macros, reason = "each graphics API is a feature")]
macro_rules! conversions {
    ($($visibility:vis $name:ident: $from:ty => $to:ty { $($variant:ident => $native:ident,)+ })+) => {$(
        $visibility fn $name(value: $from) -> $to {
            match value {
                $(<$from>::$variant => <$to>::$native,)+
            }
        }
    )+};
}

#[cfg(feature = "d3d12")]
mod d3d12;
#[cfg(feature = "d3d12")]
mod d3d12_layout;
mod plan;
#[cfg(feature = "vulkan")]
mod vulkan;
#[cfg(feature = "vulkan")]
mod vulkan_layout;
#[cfg(feature = "wgpu")]
mod wgpu;
#[cfg(feature = "wgpu-30")]
mod wgpu_30;
#[cfg(feature = "wgpu")]
mod wgpu_layout;

use std::fmt::Debug;

use hitchless::Part;
use hitchless::backend::State;

use crate::manifest::bindings::LayoutSettings;
use crate::{Shader, Source, Stage, Target};
pub(crate) use plan::{Plan, input_attachments};

/// A graphics API that manifests can be built for: the `PipelineState` of `hitchless-d3d12`,
/// `hitchless-vulkan` or `hitchless-wgpu`, each behind the feature of that name. The feature `wgpu-30`
/// adds that of `hitchless_wgpu::v30`.
#[allow(private_bounds, reason = "only this crate implements it")]
pub trait Api: Describe<<Self as Api>::Layout> {
    /// The root signature or pipeline layout.
    type Layout: Clone + Debug + Send + Sync + 'static;
}

/// A shader, with what the manifest says about its layout.
pub(crate) type Member<'a> = (&'a Shader, &'a LayoutSettings);

/// One stage of a pipeline.
pub(crate) struct StageCode<'a> {
    pub stage: Stage,
    pub part: &'a Part,
    pub target: Target,
    pub entry: Option<&'a str>,
}

pub(crate) trait Describe<Layout>: State {
    /// What to compile `source` to.
    fn target(source: &Source) -> Target;

    /// One layout that serves all of these shaders.
    fn reflect_layout(shaders: &[Member]) -> Result<Layout, String>;

    /// The layout that these shaders bring with them, if they do.
    fn embedded_layout(_shaders: &[Shader]) -> Option<Layout> {
        None
    }

    fn describe(plan: &Plan, layout: Layout) -> Result<Self, String>;

    fn layout(&self) -> Layout;

    fn stage_code(&self) -> Vec<StageCode<'_>>;

    /// Whether the layout and vertex input have all that `shaders` read. Few drivers check.
    fn check_bindings(&self, shaders: &[Shader]) -> Result<(), String>;

    /// Whether the stages set the constants that `shaders` need, and no others, where the API insists.
    fn check_constants(&self, _shaders: &[Shader]) -> Result<(), String> {
        Ok(())
    }
}

fn lacks(shader: &Shader, needed: impl std::fmt::Display, what: &str) -> String {
    format!(
        "the {} shader uses {needed}, which the {what} lacks",
        shader.stage()
    )
}
