//! What a graphics pipeline draws to: formats for dynamic rendering, or a subpass.

use ash::vk;
use hitchless::encode_record;
use hitchless::encoding::{Conflict, DecodeError, Decoder, Encode, Encoder, FieldList};
use hitchless::ensure;

use super::values::{aspects, format_with};
use super::{PipelineState, RenderPass, Validity};

const COLOR_TARGETS: usize = 32;

/// What a graphics pipeline draws to. The default is dynamic rendering with no attachment.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Targets {
    /// Dynamic rendering.
    Rendering(Rendering),
    /// A render pass, and the index of one of its subpasses.
    Subpass(RenderPass, u32),
}

/// `VkPipelineRenderingCreateInfo`. `UNDEFINED` stands for no attachment.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rendering {
    /// By output location.
    pub color_formats: Vec<vk::Format>,
    /// The format of the depth attachment.
    pub depth_format: vk::Format,
    /// The format of the stencil attachment.
    pub stencil_format: vk::Format,
    /// The views of multiview, or 0.
    pub view_mask: u32,
}

impl Rendering {
    /// Draws to `colors`, and to whichever of depth and stencil `depth_stencil` has.
    pub fn new(colors: impl Into<Vec<vk::Format>>, depth_stencil: Option<vk::Format>) -> Self {
        let mut rendering = Self {
            color_formats: colors.into(),
            ..Self::default()
        };
        rendering.set_depth_stencil(depth_stencil.unwrap_or_default());
        rendering
    }

    pub(crate) fn set_depth_stencil(&mut self, format: vk::Format) {
        // A colour format is kept as depth, so that validation names the mistake.
        let has_stencil = aspects(format).contains(vk::ImageAspectFlags::STENCIL);
        let only_if = |keep| if keep { format } else { vk::Format::UNDEFINED };
        self.depth_format = only_if(format != vk::Format::S8_UINT);
        self.stencil_format = only_if(has_stencil);
    }

    fn validate(&self) -> Validity {
        use vk::ImageAspectFlags as Aspect;
        let count = self.color_formats.len();
        ensure!(
            count <= COLOR_TARGETS,
            "there are {count} colour targets, and the limit is {COLOR_TARGETS}"
        );
        let colors = self.color_formats.iter();
        let colors = colors.map(|&format| ("a colour target", format, Aspect::COLOR));
        let (depth, stencil) = (self.depth_format, self.stencil_format);
        let others = [
            ("the depth target", depth, Aspect::DEPTH),
            ("the stencil target", stencil, Aspect::STENCIL),
        ];
        for (field, format, aspect) in colors.chain(others) {
            if format != vk::Format::UNDEFINED {
                format_with(field, format, aspect)?;
            }
        }
        ensure!(
            depth == stencil || [depth, stencil].contains(&vk::Format::UNDEFINED),
            "the depth target is {depth:?} but the stencil target is {stencil:?}"
        );
        Ok(())
    }
}

impl Default for Targets {
    fn default() -> Self {
        Self::Rendering(Rendering::default())
    }
}

impl Targets {
    /// The formats that are drawn to, in either form. A subpass that does not exist has none.
    pub fn formats(&self) -> Rendering {
        let (pass, index) = match self {
            Self::Rendering(rendering) => return rendering.clone(),
            Self::Subpass(pass, index) => (pass, *index),
        };
        let Some(subpass) = pass.subpasses.get(index as usize) else {
            return Rendering::default();
        };
        let format = |index: Option<u32>| Some(pass.attachments[index? as usize].format);
        let colors = subpass.colors.iter();
        let colors: Vec<_> = colors.map(|&i| format(i).unwrap_or_default()).collect();
        Rendering {
            view_mask: subpass.view_mask,
            ..Rendering::new(colors, format(subpass.depth_stencil))
        }
    }

    pub(crate) fn view_mask(&self) -> u32 {
        match self {
            Self::Rendering(rendering) => rendering.view_mask,
            Self::Subpass(pass, index) => {
                let subpass = pass.subpasses.get(*index as usize);
                subpass.map_or(0, |subpass| subpass.view_mask)
            }
        }
    }

    /// The sample count of each attachment that a subpass draws to, unless it has one of its own.
    pub(crate) fn sample_counts(&self) -> impl Iterator<Item = vk::SampleCountFlags> {
        let subpass = match self {
            Self::Subpass(pass, index) => pass.subpasses.get(*index as usize).map(|s| (pass, s)),
            Self::Rendering(_) => None,
        };
        let subpass = subpass.filter(|(_, subpass)| !subpass.resolves_implicitly());
        subpass.into_iter().flat_map(|(pass, subpass)| {
            let drawn = subpass.colors.iter().chain([&subpass.depth_stencil]);
            drawn
                .flatten()
                .map(|&index| pass.attachments[index as usize].samples)
        })
    }

    pub(super) fn validate(&self) -> Validity {
        match self {
            Self::Rendering(rendering) => rendering.validate(),
            Self::Subpass(pass, index) => {
                let count = pass.subpasses.len();
                ensure!(
                    (*index as usize) < count,
                    "there is no subpass {index} in a render pass of {count}"
                );
                Ok(())
            }
        }
    }
}

impl Encode<PipelineState> for Targets {
    fn encode(&self, out: &mut Encoder) {
        match self {
            Self::Rendering(rendering) => out.field::<PipelineState, _>(1, rendering),
            Self::Subpass(pass, index) => {
                out.field::<PipelineState, _>(2, &Some(pass.clone()));
                out.field::<PipelineState, _>(3, index);
            }
        }
    }

    fn decode(mut input: Decoder<'_>) -> Result<Self, DecodeError> {
        let rendering: Rendering = input.field::<PipelineState, _>(1, "rendering")?;
        let pass: Option<RenderPass> = input.field::<PipelineState, _>(2, "render_pass")?;
        let subpass: u32 = input.field::<PipelineState, _>(3, "subpass")?;
        input.finish()?;
        match pass {
            None if subpass == 0 => Ok(Self::Rendering(rendering)),
            Some(pass) if rendering == Rendering::default() => Ok(Self::Subpass(pass, subpass)),
            _ => Err(DecodeError::new("both a subpass and dynamic rendering")),
        }
    }

    fn follow_members(&mut self, old: &Self, new: &mut Self) -> Result<(), Conflict> {
        match (self, old, new) {
            (Self::Rendering(own), Self::Rendering(old), Self::Rendering(new)) => {
                own.follow_members(old, new)
            }
            _ => Ok(()),
        }
    }

    fn list(&self, out: &mut FieldList) {
        match self {
            Self::Rendering(rendering) => rendering.list(out),
            Self::Subpass(pass, index) => {
                out.field::<PipelineState, _>("render_pass", pass);
                out.field::<PipelineState, _>("subpass", index);
            }
        }
    }
}

encode_record!(PipelineState, Rendering {
    1 => color_formats, 2 => depth_format, 3 => stencil_format, 4 => view_mask,
});
