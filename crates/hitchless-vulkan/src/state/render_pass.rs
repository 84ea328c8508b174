//! Render passes, reduced to what makes two of them compatible.

use std::ops::Deref;
use std::sync::Arc;

use ash::vk;
use hitchless::encoding::{DecodeError, Decoder, Encode, Encoder, FieldList, Shared};
use hitchless::ensure;
use hitchless::{InvalidDescription, Key, Part, encode_record};

use super::interner::Interner;
use super::values::{aspects, format_with, known};
use super::{Extensions, PipelineState, Validity};
use crate::structure::visit_chain;
use crate::tables::structures::{
    RENDER_PASS_CREATE_INFO2, SUBPASS_DEPENDENCY2, SUBPASS_DESCRIPTION2,
};

/// The most attachments, and the most subpasses.
const LIMIT: usize = 256;

/// A render pass, checked and hashed once. Clones share it.
///
/// It has no load or store operations and no image layouts: a pipeline works in every render pass
/// that differs only in those, so all of them share one key.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RenderPass(Arc<Shared<RenderPassState>>);

/// The editable form of a [`RenderPass`].
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RenderPassState {
    /// What subpasses refer to by index.
    pub attachments: Vec<Attachment>,
    /// At least one.
    pub subpasses: Vec<Subpass>,
    /// Exactly those of the render passes that the pipeline is used in.
    pub dependencies: Vec<Dependency>,
    /// Views that may be rendered together.
    pub correlated_view_masks: Vec<u32>,
    /// The flags.
    pub flags: vk::RenderPassCreateFlags,
    /// What else is chained to it, such as a fragment density map.
    pub extensions: Extensions,
    /// What else is chained to each dependency. The list may be shorter than theirs.
    pub dependency_extensions: Vec<Extensions>,
}

/// `VkAttachmentDescription`, without operations and layouts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Attachment {
    /// The format.
    pub format: vk::Format,
    /// Samples per pixel.
    pub samples: vk::SampleCountFlags,
    /// Whether it may alias another.
    pub flags: vk::AttachmentDescriptionFlags,
}

impl Attachment {
    /// An attachment that aliases no other.
    pub fn new(format: vk::Format, samples: vk::SampleCountFlags) -> Self {
        Self {
            format,
            samples,
            flags: vk::AttachmentDescriptionFlags::empty(),
        }
    }
}

/// `VkSubpassDescription2`. `None` stands for `VK_ATTACHMENT_UNUSED`.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Subpass {
    /// By `input_attachment_index`.
    pub inputs: Vec<Option<InputAttachment>>,
    /// By output location.
    pub colors: Vec<Option<u32>>,
    /// None, or one for each of `colors`.
    pub resolves: Vec<Option<u32>>,
    /// The depth and stencil attachment.
    pub depth_stencil: Option<u32>,
    /// Where depth and stencil are resolved to.
    pub depth_resolve: Option<DepthResolve>,
    /// What later subpasses need and this one does not use.
    pub preserved: Vec<u32>,
    /// The views of multiview, or 0.
    pub view_mask: u32,
    /// The flags.
    pub flags: vk::SubpassDescriptionFlags,
    /// What else is chained to it, such as a shading-rate attachment.
    pub extensions: Extensions,
}

impl Subpass {
    pub(crate) fn resolves_implicitly(&self) -> bool {
        let kind = vk::StructureType::MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_INFO_EXT;
        self.extensions.contains(kind)
    }
}

/// An attachment that a fragment shader reads.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct InputAttachment {
    /// The index of the attachment.
    pub attachment: u32,
    /// The aspects that are read. Empty means all that the format has.
    pub aspects: vk::ImageAspectFlags,
}

/// `VkSubpassDescriptionDepthStencilResolve`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct DepthResolve {
    /// The index of the attachment. It is `ATTACHMENT_UNUSED` where a subpass that renders with several
    /// samples to one gives only the modes.
    pub attachment: u32,
    /// How depth is resolved.
    pub depth_mode: vk::ResolveModeFlags,
    /// How stencil is resolved.
    pub stencil_mode: vk::ResolveModeFlags,
}

/// `VkSubpassDependency2`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dependency {
    /// The earlier subpass, or `None` for `VK_SUBPASS_EXTERNAL`.
    pub src_subpass: Option<u32>,
    /// The later subpass, or `None` for `VK_SUBPASS_EXTERNAL`.
    pub dst_subpass: Option<u32>,
    /// The stages to wait for.
    pub src_stages: vk::PipelineStageFlags2,
    /// The stages that wait.
    pub dst_stages: vk::PipelineStageFlags2,
    /// The writes to make available.
    pub src_access: vk::AccessFlags2,
    /// The accesses that see them.
    pub dst_access: vk::AccessFlags2,
    /// By region, by view or across devices.
    pub flags: vk::DependencyFlags,
    /// Which view of the earlier subpass each view waits for.
    pub view_offset: i32,
    /// Whether the masks come in a `VkMemoryBarrier2`. Without one they have 32 bits.
    pub synchronization2: bool,
}

impl RenderPass {
    /// Validates and hashes `state`.
    pub fn new(mut state: RenderPassState) -> Result<Self, InvalidDescription> {
        state.canonicalize_extensions()?;
        state.validate()?;
        for subpass in &mut state.subpasses {
            if subpass.resolves.iter().all(Option::is_none) {
                subpass.resolves.clear();
            }
            for input in subpass.inputs.iter_mut().flatten() {
                if input.aspects == aspects(state.attachments[input.attachment as usize].format) {
                    input.aspects = vk::ImageAspectFlags::empty();
                }
            }
        }
        Ok(Self(Arc::new(Shared::new(state))))
    }

    /// One subpass with no dependencies, which draws to `colors` and then `depth_stencil`. It is
    /// not compatible with a render pass that has dependencies: describe that with [`new`](Self::new).
    pub fn single(
        colors: &[vk::Format],
        depth_stencil: Option<vk::Format>,
        samples: vk::SampleCountFlags,
    ) -> Result<Self, InvalidDescription> {
        let formats = colors.iter().copied().chain(depth_stencil);
        let count = colors.len() as u32;
        Self::new(RenderPassState {
            attachments: formats.map(|f| Attachment::new(f, samples)).collect(),
            subpasses: vec![Subpass {
                colors: (0..count).map(Some).collect(),
                depth_stencil: depth_stencil.map(|_| count),
                ..Subpass::default()
            }],
            ..RenderPassState::default()
        })
    }

    /// The hash that compatible render passes share.
    pub fn key(&self) -> Key {
        self.0.key()
    }
}

impl Deref for RenderPass {
    type Target = RenderPassState;

    fn deref(&self) -> &RenderPassState {
        &self.0
    }
}

impl RenderPassState {
    fn canonicalize_extensions(&mut self) -> Validity {
        self.extensions.canonicalize(&[&RENDER_PASS_CREATE_INFO2])?;
        for subpass in &mut self.subpasses {
            subpass.extensions.canonicalize(&[&SUBPASS_DESCRIPTION2])?;
        }
        let (all, count) = (&mut self.dependency_extensions, self.dependencies.len());
        Extensions::canonicalize_each(all, count, &SUBPASS_DEPENDENCY2)
    }

    /// The attachments that the extensions of a render pass or a subpass refer to.
    pub(crate) fn attachments_in(extensions: &Extensions) -> Vec<u32> {
        let mut indices = Vec::new();
        visit_chain("", &extensions.0, &mut |path, _, number| {
            if path.ends_with(".attachment") && number != u64::from(vk::ATTACHMENT_UNUSED) {
                indices.push(number as u32);
            }
        });
        indices
    }

    fn validate(&self) -> Validity {
        known("a render pass's flags", self.flags)?;
        let of_subpasses = self.subpasses.iter().map(|subpass| &subpass.extensions);
        for index in of_subpasses
            .chain([&self.extensions])
            .flat_map(Self::attachments_in)
        {
            self.attachment(index)?;
        }
        let (attachments, subpasses) = (self.attachments.len(), self.subpasses.len());
        ensure!(
            attachments <= LIMIT && (1..=LIMIT).contains(&subpasses),
            "a render pass cannot have {attachments} attachments and {subpasses} subpasses"
        );
        for attachment in &self.attachments {
            let any = vk::ImageAspectFlags::from_raw(u32::MAX);
            format_with("an attachment's format", attachment.format, any)?;
            known("an attachment's samples", attachment.samples)?;
            known("an attachment's flags", attachment.flags)?;
        }
        let is_multiview = self.subpasses[0].view_mask != 0;
        for (index, subpass) in self.subpasses.iter().enumerate() {
            ensure!(
                (subpass.view_mask != 0) == is_multiview,
                "subpass {index}: all subpasses have a view mask, or none does"
            );
            self.validate_subpass(subpass).map_err(|error| {
                InvalidDescription::new(format_args!("subpass {index}: {error}"))
            })?;
        }
        self.dependencies
            .iter()
            .try_for_each(|dependency| dependency.validate(subpasses))
    }

    fn attachment(&self, index: u32) -> Result<&Attachment, InvalidDescription> {
        let missing = || InvalidDescription::new(format_args!("there is no attachment {index}"));
        self.attachments.get(index as usize).ok_or_else(missing)
    }

    fn validate_subpass(&self, subpass: &Subpass) -> Validity {
        use vk::ImageAspectFlags as Aspect;
        known("flags", subpass.flags)?;
        ensure!(
            subpass.colors.len().max(subpass.inputs.len()) <= LIMIT,
            "there are more than {LIMIT} colour or input attachments"
        );
        for input in subpass.inputs.iter().flatten() {
            let format = self.attachment(input.attachment)?.format;
            ensure!(
                aspects(format).contains(input.aspects),
                "an input attachment reads {:?} of {format:?}",
                input.aspects
            );
        }
        for &color in subpass.colors.iter().flatten() {
            let format = self.attachment(color)?.format;
            format_with("a colour attachment", format, Aspect::COLOR)?;
        }
        if let Some(depth) = subpass.depth_stencil {
            let format = self.attachment(depth)?.format;
            let either = Aspect::DEPTH | Aspect::STENCIL;
            format_with("the depth attachment", format, either)?;
        }
        let (resolves, colors) = (subpass.resolves.len(), subpass.colors.len());
        ensure!(
            resolves == 0 || resolves == colors,
            "there are {resolves} resolve attachments for {colors} colour attachments"
        );
        for (&from, &to) in subpass.colors.iter().zip(&subpass.resolves) {
            to.map_or(Ok(()), |to| self.validate_resolve(from, to))?;
        }
        if let Some(resolve) = subpass.depth_resolve {
            known("the depth resolve mode", resolve.depth_mode)?;
            known("the stencil resolve mode", resolve.stencil_mode)?;
            if resolve.attachment != vk::ATTACHMENT_UNUSED || !subpass.resolves_implicitly() {
                self.validate_resolve(subpass.depth_stencil, resolve.attachment)?;
            }
        }
        let mut preserved = subpass.preserved.iter();
        preserved.try_for_each(|&index| self.attachment(index).map(drop))
    }

    fn validate_resolve(&self, from: Option<u32>, to: u32) -> Validity {
        let one = vk::SampleCountFlags::TYPE_1;
        let target = self.attachment(to)?;
        let source = from.map(|from| self.attachment(from)).transpose()?;
        ensure!(
            target.samples == one
                && source.is_some_and(|source| source.samples != one
                    && aspects(source.format).contains(aspects(target.format))),
            "attachment {to} must have one sample, and resolve one of its kind that has several"
        );
        Ok(())
    }
}

impl Dependency {
    fn validate(&self, subpasses: usize) -> Validity {
        let exists = |subpass: u32| (subpass as usize) < subpasses;
        let (src, dst) = (self.src_subpass, self.dst_subpass);
        let is_ordered = match (src, dst) {
            (Some(src), Some(dst)) => src <= dst && exists(dst),
            (Some(only), None) | (None, Some(only)) => exists(only),
            (None, None) => false,
        };
        ensure!(
            is_ordered,
            "a dependency cannot lead from subpass {src:?} to {dst:?}"
        );
        known("a dependency's flags", self.flags)?;
        let (stages, access) = (
            self.src_stages | self.dst_stages,
            self.src_access | self.dst_access,
        );
        known("a dependency's stages", stages)?;
        known("a dependency's access", access)?;
        ensure!(
            self.synchronization2 || (stages.as_raw() | access.as_raw()) >> 32 == 0,
            "a dependency on {stages:?} and {access:?} needs synchronization2"
        );
        Ok(())
    }
}

impl Encode<PipelineState> for RenderPass {
    fn encode(&self, out: &mut Encoder) {
        self.0.encode(out);
    }

    fn decode(input: Decoder<'_>) -> Result<Self, DecodeError> {
        static DECODED: Interner<Shared<RenderPassState>> = Interner::new();
        let part: Part = Encode::<PipelineState>::decode(input)?;
        let decoded = DECODED.get_or_parse(part.key(), || {
            let mut state = RenderPassState::clone(&*Shared::decode(input)?);
            state.canonicalize_extensions().map_err(DecodeError::new)?;
            state.validate().map_err(DecodeError::new)?;
            Ok(Shared::new(state))
        });
        decoded.map(Self)
    }

    fn list(&self, out: &mut FieldList) {
        self.0.list(out);
    }
}

encode_record!(PipelineState, RenderPassState {
    1 => attachments, 2 => subpasses, 3 => dependencies, 4 => correlated_view_masks,
    5 => flags, 6 => extensions, 7 => dependency_extensions,
});
encode_record!(PipelineState, Attachment { 1 => format, 2 => samples, 3 => flags });
encode_record!(PipelineState, Subpass {
    1 => inputs, 2 => colors, 3 => resolves, 4 => depth_stencil, 5 => depth_resolve,
    6 => preserved, 7 => view_mask, 8 => flags, 9 => extensions,
});
encode_record!(PipelineState, InputAttachment { 1 => attachment, 2 => aspects });
encode_record!(PipelineState, DepthResolve { 1 => attachment, 2 => depth_mode, 3 => stencil_mode });
encode_record!(PipelineState, Dependency {
    1 => src_subpass, 2 => dst_subpass, 3 => src_stages, 4 => dst_stages, 5 => src_access,
    6 => dst_access, 7 => flags, 8 => view_offset, 9 => synchronization2,
});
