//! Creates shader objects, and takes the driver's binary of each.

use std::ptr;

use ash::vk;
use bumpalo::Bump;
use hitchless::backend::{BackendError, Created, Creation, Rejection};

use super::requirements::lacks;
use super::{Code, Context, Error, Failure, LayoutHandles, Objects, Pipeline};
use crate::{PipelineState, Vulkan, create_info};

pub(super) fn create(
    backend: &Vulkan,
    creation: &Creation<'_, PipelineState>,
    layout: LayoutHandles,
    allocator: Option<&vk::AllocationCallbacks<'_>>,
) -> Result<Created<Pipeline>, BackendError> {
    let (context, state) = (&*backend.context, creation.description.state());
    let binaries = creation
        .blob
        .map(|blob| split(context, blob, state.stages.len()));
    let binaries = binaries.transpose().map_err(BackendError::Rejected)?;
    if binaries.is_none() {
        context.check_bindings_once(state)?;
    }
    let (arena, conversions) = (Bump::new(), |it: &_| context.conversion(it));
    let writer = super::writer(&arena, &conversions);
    let infos =
        create_info::shader_objects(writer, state, layout.set_layouts(), binaries.as_deref())?;
    // SAFETY: a description is canonical. It is checked, or was when it yielded the blob.
    let shaders = match unsafe { backend.create_shaders(&infos, allocator) } {
        Err(Error::Call {
            result: vk::Result::INCOMPATIBLE_SHADER_BINARY_EXT,
            ..
        }) => {
            return Err(BackendError::Rejected(Rejection::DriverMismatch));
        }
        created => created?,
    };
    let wants_blob = creation.wants_blob && binaries.is_none();
    let blob = wants_blob.then(|| join(context, &shaders)).flatten();
    let stages = state.stages.iter().map(|stage| stage.stage).collect();
    let code = binaries.is_some().then(|| Code::new(arena.into()));
    // SAFETY: they were created just now, on this device.
    let owned = unsafe { backend.adopt(Objects::Shaders(shaders, stages, code), creation.label) };
    let pipeline = Pipeline::new(owned, state, layout, vk::RenderPass::null());
    Ok(match binaries {
        Some(_) => Created::loaded(pipeline),
        None => Created::compiled(pipeline, blob),
    })
}

impl Vulkan {
    /// Creates all, or none.
    ///
    /// # Safety
    ///
    /// As for `vkCreateShadersEXT`.
    pub(crate) unsafe fn create_shaders(
        &self,
        infos: &[vk::ShaderCreateInfoEXT<'_>],
        allocator: Option<&vk::AllocationCallbacks<'_>>,
    ) -> Result<Vec<vk::ShaderEXT>, Error> {
        let commands = self.context.commands.shader_objects.as_ref();
        let commands = commands.ok_or_else(|| lacks("VK_EXT_shader_object", "a shader object"))?;
        // SAFETY: the caller's contract. A failure leaves null in place of what it did not create.
        let created = unsafe {
            commands
                .create_shaders(infos, allocator)
                .map_err(|(made, result)| {
                    let made = made
                        .into_iter()
                        .filter(|&shader| shader != vk::ShaderEXT::null());
                    made.for_each(|shader| commands.destroy_shader(shader, allocator));
                    result
                })
        };
        created.named("vkCreateShadersEXT")
    }
}

/// The device's `shaderBinaryUUID` and its [`robustness`], and then each binary behind its length. A failure costs only
/// the blob, so it is not an error.
fn join(context: &Context, shaders: &[vk::ShaderEXT]) -> Option<Vec<u8>> {
    let commands = context.commands.shader_objects.as_ref()?;
    let (get, device) = (commands.fp().get_shader_binary_data_ext, commands.device());
    let mut blob = context.identity.shader_binary_uuid.to_vec();
    blob.push(robustness(context));
    for &shader in shaders {
        let mut size = 0;
        // SAFETY: the shader is this device's, and the buffer is aligned and has `size` bytes. It is
        // zeroed, as drivers skip their padding.
        let binary = unsafe {
            get(device, shader, &mut size, ptr::null_mut())
                .result()
                .ok()?;
            let mut room = vec![0_u8; size + 15];
            let start = room.as_ptr().addr().wrapping_neg() % 16;
            get(device, shader, &mut size, room[start..].as_mut_ptr().cast())
                .result()
                .ok()?;
            room.get(start..start + size)?.to_vec()
        };
        blob.extend(
            u32::try_from(size)
                .ok()
                .filter(|&size| size > 0)?
                .to_le_bytes(),
        );
        blob.extend(binary);
    }
    Some(blob)
}

/// The features that put bounds checks into code. A driver takes a binary without comparing them.
fn robustness(context: &Context) -> u8 {
    let features = [
        "robustBufferAccess",
        "robustBufferAccess2",
        "robustImageAccess",
        "robustImageAccess2",
    ];
    (features.iter()).fold(0, |bits, name| {
        bits << 1 | u8::from(context.enabled.has(name))
    })
}

fn split<'a>(context: &Context, blob: &'a [u8], count: usize) -> Result<Vec<&'a [u8]>, Rejection> {
    let (uuid, rest) = blob.split_first_chunk().ok_or(Rejection::Corrupt)?;
    if *uuid != context.identity.shader_binary_uuid {
        return Err(Rejection::DriverMismatch);
    }
    let (&made_with, mut rest) = rest.split_first().ok_or(Rejection::Corrupt)?;
    if made_with != robustness(context) {
        return Err(Rejection::Mismatched);
    }
    let mut binaries = Vec::new();
    while let Some((&size, after)) = rest.split_first_chunk() {
        let size = u32::from_le_bytes(size) as usize;
        let (binary, after) = after.split_at_checked(size).ok_or(Rejection::Corrupt)?;
        binaries.push(binary);
        rest = after;
    }
    if binaries.len() != count || !rest.is_empty() || binaries.iter().any(|it| it.is_empty()) {
        return Err(Rejection::Corrupt);
    }
    Ok(binaries)
}
