//! The features and extensions that a device was created with.

use std::collections::HashSet;
use std::ffi::CStr;

use ash::vk;

use crate::native::chain::{Chain, slice};

/// Features are gathered in the structures of the version that made them core, whichever
/// structure enabled them. Their `p_next` is null.
#[derive(Clone, Default)]
pub(super) struct Enabled {
    pub version: u32,
    pub v10: vk::PhysicalDeviceFeatures,
    pub v11: vk::PhysicalDeviceVulkan11Features<'static>,
    pub v12: vk::PhysicalDeviceVulkan12Features<'static>,
    pub v13: vk::PhysicalDeviceVulkan13Features<'static>,
    pub mesh: vk::PhysicalDeviceMeshShaderFeaturesEXT<'static>,
    pub restart: vk::PhysicalDevicePrimitiveTopologyListRestartFeaturesEXT<'static>,
    pub has_feedback: bool,
    /// Along with the feature that lets a creation refuse to compile, which they need.
    pub has_module_identifiers: bool,
    extensions: HashSet<String>,
}

/// Copies the listed fields out of `$link`, if it is the group's own structure or the one named
/// before them.
macro_rules! gather {
    ($link:ident => $into:expr, $group:ident { $($part:ident: $($field:ident),+;)+ }) => {$(
        if let Some(from) = $link.get::<vk::$group<'_>>() {
            $($into.$field |= from.$field;)+
        } else if let Some(from) = $link.get::<vk::$part<'_>>() {
            $($into.$field |= from.$field;)+
        }
    )+};
}

impl Enabled {
    /// # Safety
    ///
    /// The pointers in `info` are valid.
    pub unsafe fn read(version: u32, info: &vk::DeviceCreateInfo<'_>) -> Self {
        // SAFETY: the caller's contract.
        let (features, names, chain) = unsafe {
            (
                info.p_enabled_features.as_ref(),
                slice(
                    info.pp_enabled_extension_names,
                    info.enabled_extension_count,
                ),
                Chain::new(info.p_next),
            )
        };
        // SAFETY: each name is a C string, by the caller's contract.
        let names = names.iter().map(|&name| unsafe { CStr::from_ptr(name) });
        let mut enabled = Self {
            version,
            v10: features.copied().unwrap_or_default(),
            extensions: names.map(|name| name.to_string_lossy().into()).collect(),
            ..Self::default()
        };
        enabled.gather(chain);
        enabled.has_feedback = enabled.has(3, "VK_EXT_pipeline_creation_feedback");
        enabled.has_module_identifiers &= enabled.has_extension("VK_EXT_shader_module_identifier")
            && enabled.v13.pipeline_creation_cache_control != vk::FALSE;
        // These extensions have no feature structure, and stand for the feature itself.
        for (extension, feature) in [
            (
                "VK_KHR_shader_draw_parameters",
                &mut enabled.v11.shader_draw_parameters,
            ),
            (
                "VK_KHR_sampler_mirror_clamp_to_edge",
                &mut enabled.v12.sampler_mirror_clamp_to_edge,
            ),
            (
                "VK_EXT_sampler_filter_minmax",
                &mut enabled.v12.sampler_filter_minmax,
            ),
        ] {
            *feature |= u32::from(enabled.extensions.contains(extension));
        }
        enabled
    }

    /// Whether the device has Vulkan 1.`minor`, or else the extension.
    pub fn has(&self, minor: u32, extension: &str) -> bool {
        vk::api_version_minor(self.version) >= minor || self.has_extension(extension)
    }

    pub fn has_extension(&self, extension: &str) -> bool {
        self.extensions.contains(extension)
    }

    fn gather(&mut self, chain: Chain<'_>) {
        for link in chain {
            if let Some(all) = link.get::<vk::PhysicalDeviceFeatures2<'_>>() {
                self.v10 = all.features;
            }
            if let Some(mesh) = link.get::<vk::PhysicalDeviceMeshShaderFeaturesEXT<'_>>() {
                self.mesh.task_shader = mesh.task_shader;
                self.mesh.mesh_shader = mesh.mesh_shader;
            }
            type Identifiers<'a> = vk::PhysicalDeviceShaderModuleIdentifierFeaturesEXT<'a>;
            if let Some(identifiers) = link.get::<Identifiers<'_>>() {
                self.has_module_identifiers = identifiers.shader_module_identifier != vk::FALSE;
            }
            type Restart<'a> = vk::PhysicalDevicePrimitiveTopologyListRestartFeaturesEXT<'a>;
            if let Some(restart) = link.get::<Restart<'_>>() {
                self.restart = Restart::default()
                    .primitive_topology_list_restart(restart.primitive_topology_list_restart != 0)
                    .primitive_topology_patch_list_restart(
                        restart.primitive_topology_patch_list_restart != 0,
                    );
            }
            if let Some(v12) = link.get::<vk::PhysicalDeviceVulkan12Features<'_>>() {
                self.v12.sampler_mirror_clamp_to_edge = v12.sampler_mirror_clamp_to_edge;
                self.v12.sampler_filter_minmax = v12.sampler_filter_minmax;
                self.v12.shader_output_layer = v12.shader_output_layer;
                self.v12.shader_output_viewport_index = v12.shader_output_viewport_index;
            }
            gather!(link => self.v11, PhysicalDeviceVulkan11Features {
                PhysicalDevice16BitStorageFeatures: storage_buffer16_bit_access,
                    uniform_and_storage_buffer16_bit_access, storage_push_constant16,
                    storage_input_output16;
                PhysicalDeviceMultiviewFeatures: multiview, multiview_geometry_shader,
                    multiview_tessellation_shader;
                PhysicalDeviceVariablePointersFeatures: variable_pointers,
                    variable_pointers_storage_buffer;
                PhysicalDeviceShaderDrawParametersFeatures: shader_draw_parameters;
            });
            gather!(link => self.v12, PhysicalDeviceVulkan12Features {
                PhysicalDevice8BitStorageFeatures: storage_buffer8_bit_access,
                    uniform_and_storage_buffer8_bit_access, storage_push_constant8;
                PhysicalDeviceShaderFloat16Int8Features: shader_float16, shader_int8;
                PhysicalDeviceDescriptorIndexingFeatures: runtime_descriptor_array,
                    shader_uniform_buffer_array_non_uniform_indexing,
                    shader_sampled_image_array_non_uniform_indexing,
                    shader_storage_buffer_array_non_uniform_indexing,
                    shader_storage_image_array_non_uniform_indexing,
                    descriptor_binding_uniform_buffer_update_after_bind,
                    descriptor_binding_sampled_image_update_after_bind,
                    descriptor_binding_storage_image_update_after_bind,
                    descriptor_binding_storage_buffer_update_after_bind,
                    descriptor_binding_uniform_texel_buffer_update_after_bind,
                    descriptor_binding_storage_texel_buffer_update_after_bind,
                    descriptor_binding_update_unused_while_pending,
                    descriptor_binding_partially_bound,
                    descriptor_binding_variable_descriptor_count;
                PhysicalDeviceBufferDeviceAddressFeatures: buffer_device_address;
                PhysicalDeviceVulkanMemoryModelFeatures: vulkan_memory_model,
                    vulkan_memory_model_device_scope;
            });
            gather!(link => self.v13, PhysicalDeviceVulkan13Features {
                PhysicalDeviceDynamicRenderingFeatures: dynamic_rendering;
                PhysicalDeviceInlineUniformBlockFeatures: inline_uniform_block;
                PhysicalDevicePipelineCreationCacheControlFeatures: pipeline_creation_cache_control;
                PhysicalDeviceShaderDemoteToHelperInvocationFeatures:
                    shader_demote_to_helper_invocation;
                PhysicalDeviceShaderIntegerDotProductFeatures: shader_integer_dot_product;
                PhysicalDeviceSubgroupSizeControlFeatures: subgroup_size_control,
                    compute_full_subgroups;
                PhysicalDeviceSynchronization2Features: synchronization2;
            });
        }
    }
}
